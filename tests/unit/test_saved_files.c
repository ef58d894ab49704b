/* Whatever was saved loads, wherever the patch and the files that it names lie. */
#include <ftw.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/unit/unit.h"

#include "control/formats/ini_file.h"
#include "control/formats/instrument/instrument_file.h"
#include "control/library/patch_saving.h"
#include "control/library/renaming.h"
#include "control/state/state.h"

#define PICK(seed, list) (list)[random_below(seed, COUNT_OF(list))]
#define assert_works(call, error) assert_string_equal((call) ? "" : (error).text, "")

/* One user's disk: their own folder, a folder of library.path, and some outside the library. */
struct disk {
    char root[32];
    struct library library;
};

static const char *const patch_folders[] = {
    "own/patches", "own/patches/live", "own", "shared/patches", "shared/old/set", "desk", "stick/a",
};
static const char *const file_names[] = {
    "take",    "01",           "my take #2", "12\" single",    "a \"b #c\" ; d",
    "“curly”", "9.41\u202FAM", "parts/one",  "back\\x41slash",
};

static void put(const char *folder, const char *name, const char *ending, struct buffer content)
{
    char *path = format_text("%s/%s%s", folder, name, ending);
    struct error error;

    assert_works(file_update(path, &content, &error), error);
    buffer_free(&content);
    free(path);
}

/* Writes a file of the kind, with a content that depends on `mark`. A new kind needs a case. */
static void put_file(enum library_kind kind, const char *folder, const char *name, uint8_t mark)
{
    static const char wav[] = "RIFF\x64\0\0\0WAVEfmt \x10\0\0\0\1\0\1\0\x80\xBB\0\0\0\x77\1\0\2\0"
                              "\x10\0data\x40\0\0\0"; /* 32 samples of 16 bits */
    struct buffer content = {0};

    if (kind == LIBRARY_TRACKS) {
        buffer_print(&content,
                     "par-text-partials-format\npoint-type time frequency amplitude\n"
                     "partials-count 1\npartials-data\n0 2 0 %d\n0 440 0.5 %d 440 0.5\n",
                     mark, mark);
        put(folder, name, ".txt", content);
        return;
    }
    if (kind == LIBRARY_INSTRUMENT) {
        struct measured_instrument *instrument = measured_create(true);
        struct measured_row *rows = allocate(NOISE_BANDS + 1, sizeof *rows);

        rows[NOISE_BANDS] = (struct measured_row){.ratio = 1, .levels = {100, 100}};
        measured_add(instrument,
                     (struct measured_note){60, mark, .points = 2, .partials = 1, .rows = rows});
        instrument_file_format(instrument, &content);
        asset_release(instrument);
        put(folder, name, ".instrument", content);
        return;
    }
    assert_int_equal(kind, LIBRARY_TABLE);
    buffer_append(&content, wav, sizeof wav - 1);
    for (int i = 0; i < 32; i++)
        buffer_append(&content, (uint8_t[]){0, (uint8_t)(i * i * mark)}, 2);
    put(folder, name, ".wav", content);
}

/* Writes a patch that names a file for some of the keys, beside it, in the library or at home. */
static char *put_patch(const struct disk *disk, uint64_t *seed, const char *name, uint8_t mark)
{
    char *folder = format_text("%s/%s", disk->root, PICK(seed, patch_folders));
    struct buffer text = {0};
    struct patch_file key[1];

    buffer_print(&text, "patch.gain = 0.%d # by hand\n", mark);
    if (random_below(seed, 3) > 0) /* then its sound file is a wavetable, and not one cycle */
        buffer_print(&text, "spectrum.cycle = 16\n");
    for (size_t k = 0; patch_file_at(&(struct patch){.edits = 0}, k, key); k++) {
        const char *file = PICK(seed, file_names);
        const bool from_home = random_below(seed, 6) == 0;
        char *named = format_text("%s%s", from_home ? "~/" : "", file);
        char *quoted = ini_quote(named);
        char *places[] = {duplicate_text(folder), duplicate_text(folder),
                          format_text("%s/%s", folder, library_subfolder(key->kind)),
                          format_text("%s/shared/%s", disk->root, library_subfolder(key->kind))};

        if (random_below(seed, 4) > 0) {
            put_file(key->kind, from_home ? disk->root : PICK(seed, places), file, mark);
            buffer_print(&text, "%s = %s\n", key->key, quoted);
        }
        for (size_t i = 0; i < COUNT_OF(places); i++)
            free(places[i]);
        free(quoted);
        free(named);
    }
    put(folder, name, ".ini", text);

    char *path = format_text("%s/%s.ini", folder, name);

    free(folder);
    return path;
}

/* Without layers, a line that holds a default makes no difference to the sound. */
static void print_unless_file(void *text, const char *key, const char *value)
{
    struct error unused;
    const struct field *field = field_find(patch_table(), key, &unused);

    if (!key_names_a_file(key) && !(field && strcmp(value, field->initial) == 0))
        buffer_print(text, "%s = %s\n", key, value);
}

/* Spells out what decides the patch's sound: its keys, and the bytes of the files that it names. */
static char *describe(const struct disk *disk, const struct patch *patch)
{
    struct buffer text = {0};
    struct patch_file file;
    struct error error = {"a file is missing"};

    patch_each(patch, print_unless_file, &text);
    buffer_print(&text, "%g s of tracks\n", patch->tracks.set ? patch->tracks.set->duration : 0);
    buffer_print(&text, "%s wavetable\n", patch->wavetable.table ? "a" : "no");
    for (size_t k = 0; patch_file_at(patch, k, &file); k++) {
        const char *name = patch_needs(patch, file.ref) ? file.ref->name : NULL;
        char *path =
            name ? library_find_beside(&disk->library, patch->folder, file.kind, name) : NULL;
        struct buffer content = {0};

        assert_works(!name || (path && file_read(path, 1 << 20, &content, &error)), error);
        for (size_t i = 0; i < content.size; i++)
            buffer_print(&text, "%02x", content.data[i]);
        buffer_free(&content);
        free(path);
    }
    return buffer_take_text(&text);
}

static void expect_patch(const struct disk *disk, const struct patch *patch, const char *wanted)
{
    char *found = describe(disk, patch);

    assert_string_equal(found, wanted);
    free(found);
}

static struct patch *load(const struct disk *disk, const char *name)
{
    struct error error;
    struct patch *patch = library_load_patch(&disk->library, name, true, &error);

    assert_works(patch, error);
    if (!patch)
        abort(); /* not reached, which the static analyser cannot tell */
    return patch;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

static void remove_folder(const struct disk *disk, const char *folder)
{
    char *path = format_text("%s/%s", disk->root, folder);

    nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    free(path);
}

static struct disk open_disk(void)
{
    struct disk disk = {.root = "/tmp/partiald-saved-XXXXXX"};

    assert_non_null(mkdtemp(disk.root));
    setenv("HOME", disk.root, 1);

    char *shared = format_text("%s/shared", disk.root);

    disk.library.cache = cache_create();
    disk.library.own = format_text("%s/own", disk.root);
    library_add_folder(&disk.library, disk.library.own);
    library_add_folder(&disk.library, shared);
    free(shared);
    return disk;
}

static const struct engine_config config = {.rows = 1, .outputs = 1, .kernel = (void *)&config};

/* The first patch goes on channel 1, and the second on channel 2 and into a note of its own. */
static void save_state(const struct disk *disk, struct patch *const patches[2])
{
    struct snapshot *snapshot = snapshot_create(&config);
    struct error missing, error;

    for (size_t c = 0; c < 2; c++) {
        asset_release(snapshot->channels[c].patch);
        snapshot->channels[c].patch = patch_copy(patches[c]);
    }
    snapshot->notes[snapshot->note_count++].patch = patch_copy(patches[1]);
    assert_works(state_save(snapshot, &disk->library, "s", &missing, &error), error);
    assert_string_equal(missing.text, "");
    snapshot_free(snapshot);
}

static void expect_state(const struct disk *disk, char *const wanted[2])
{
    struct snapshot *snapshot = snapshot_create(&config);
    struct error error;

    assert_works(state_load(snapshot, &disk->library, "s", &error) &&
                     state_load_files(snapshot, &disk->library, &error),
                 error);
    expect_patch(disk, snapshot->channels[0].patch, wanted[0]);
    expect_patch(disk, snapshot->channels[1].patch, wanted[1]);
    expect_patch(disk, snapshot->notes[0].patch, wanted[1]);
    snapshot_free(snapshot);
}

/* Two patches may name different files alike, and either may be saved over the other. */
static void save_and_load(uint64_t *seed)
{
    static const char *const save_names[] = {"new", "live/new", "a", "b", "live/a", "old/set/b"};
    struct disk disk = open_disk();
    char *paths[] = {put_patch(&disk, seed, "a", 11), put_patch(&disk, seed, "b", 22)};
    struct patch *patches[] = {load(&disk, paths[0]), load(&disk, paths[1])};
    char *wanted[] = {describe(&disk, patches[0]), describe(&disk, patches[1])};
    const char *name = PICK(seed, save_names);
    struct error error;

    assert_works(library_save_patch(&disk.library, name, patches[0], &error), error);
    save_state(&disk, patches);
    remove_folder(&disk, "stick");
    remove_folder(&disk, "desk");
    expect_state(&disk, wanted);
    save_state(&disk, patches); /* as autosave does, after the files outside have gone */
    expect_state(&disk, wanted);

    struct patch *again = load(&disk, name);

    expect_patch(&disk, again, wanted[0]);
    asset_release(again);
    for (size_t i = 0; i < 2; i++) {
        asset_release(patches[i]);
        free(wanted[i]);
        free(paths[i]);
    }
    remove_folder(&disk, "");
    library_free(&disk.library);
}

TEST(a_saved_patch_or_state_loads_with_the_same_files)
{
    uint64_t seed = 15;

    for (int round = 0; round < 80; round++)
        save_and_load(&seed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_saved_patch_or_state_loads_with_the_same_files),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
