/* The cache of files: each is read once, freed with its last reference, and read again if changed.
 */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/unit/unit.h"

#include "control/library/cache.h"

enum {
    THREADS = 8
};

static atomic_int reads, in_memory;

struct fixture {
    char path[32];
    struct file_cache *cache;
};

static void empty_byte(void *asset)
{
    (void)asset;
    in_memory--;
}

/* The asset is the file's first byte. An 'x' fails, and an 'm' runs out of memory. */
static void *read_byte(const struct file_place *place, struct error *error)
{
    FILE *file = fopen(place->path, "r");
    const int byte = fgetc(file);

    fclose(file);
    reads++;
    if (byte == 'm')
        out_of_memory();
    if (byte == 'x') {
        error_set(error, "a bad byte");
        return NULL;
    }
    char *asset = asset_create(1, empty_byte);

    *asset = (char)byte;
    in_memory++;
    return asset;
}

/* Writes in place, so that the file keeps its inode and its size. */
static void write_byte(const struct fixture *fixture, char byte)
{
    FILE *file = fopen(fixture->path, "r+");

    fputc(byte, file);
    fclose(file);
}

static void *get(void *context)
{
    struct fixture *fixture = context;
    struct error error;

    return cache_get(fixture->cache, &(struct file_place){LIBRARY_TRACKS, .path = fixture->path},
                     read_byte, &error);
}

static int set_up(void **state)
{
    struct fixture *fixture = allocate(1, sizeof *fixture);

    *fixture = (struct fixture){"/tmp/partiald-cache-XXXXXX", cache_create()};
    close(mkstemp(fixture->path));
    write_byte(fixture, 'a');
    reads = 0;
    *state = fixture;
    return 0;
}

static int tear_down(void **state)
{
    struct fixture *fixture = *state;

    unlink(fixture->path);
    asset_release(fixture->cache);
    free(fixture);
    return in_memory;
}

TEST(threads_that_ask_at_once_share_one_reading_and_the_last_frees_it)
{
    pthread_t threads[THREADS];
    void *assets[THREADS];

    for (size_t i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, get, *state), 0);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], &assets[i]);
    assert_int_equal(reads, 1);
    for (size_t i = 0; i < THREADS; i++) {
        assert_int_equal(in_memory, 1);
        asset_release(assets[i]);
    }
    assert_int_equal(in_memory, 0);
    asset_release(get(*state));
    assert_int_equal(reads, 2);
}

TEST(a_change_is_seen_however_soon_it_comes)
{
    char *earlier = get(*state);

    for (int byte = 'A'; byte <= 'Z'; byte++) {
        write_byte(*state, (char)byte);

        char *later = get(*state);

        assert_int_equal(*later, byte);
        assert_int_not_equal(*earlier, byte);
        asset_release(earlier);
        earlier = later;
    }
    asset_release(earlier);
}

TEST(a_failure_holds_up_no_later_reading)
{
    for (const char *byte = "xm"; *byte; byte++) {
        write_byte(*state, *byte);
        assert_null(get(*state));
        assert_null(get(*state));
    }
    assert_int_equal(reads, 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(
            threads_that_ask_at_once_share_one_reading_and_the_last_frees_it, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_change_is_seen_however_soon_it_comes, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_failure_holds_up_no_later_reading, set_up, tear_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
