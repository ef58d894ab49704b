#include "control/hosts/web/mailbox.h"

#include <stdlib.h>
#include <unistd.h>

#include "control/base/memory.h"

struct letter *letter_create(enum letter_kind kind, const struct peer *peer, int64_t number,
                             const void *data, size_t size)
{
    struct letter *letter = allocate(1, sizeof *letter + size);

    letter->kind = kind;
    letter->number = number;
    letter->size = size;
    if (peer)
        letter->peer = *peer;
    if (data)
        memcpy(letter->data, data, size);
    return letter;
}

void mailbox_init(struct mailbox *mailbox)
{
    pthread_mutexattr_t attributes;

    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    if (pthread_mutex_init(&mailbox->lock, &attributes) != 0)
        pthread_mutex_init(&mailbox->lock, NULL);
    pthread_mutexattr_destroy(&attributes);
    mailbox->first = mailbox->last = NULL;
    mailbox->bytes = 0;
}

void mailbox_free(struct mailbox *mailbox)
{
    for (struct letter *letter; (letter = mailbox_take(mailbox)); free(letter))
        if (letter->kind == LETTER_CONNECTION)
            close((int)letter->number);
    pthread_mutex_destroy(&mailbox->lock);
}

bool mailbox_put(struct mailbox *mailbox, struct letter *letter)
{
    letter->next = NULL;
    pthread_mutex_lock(&mailbox->lock);

    const bool was_empty = !mailbox->first;

    *(was_empty ? &mailbox->first : &mailbox->last->next) = letter;
    mailbox->last = letter;
    mailbox->bytes += sizeof *letter + letter->size;
    pthread_mutex_unlock(&mailbox->lock);
    return was_empty;
}

struct letter *mailbox_take(struct mailbox *mailbox)
{
    pthread_mutex_lock(&mailbox->lock);

    struct letter *letter = mailbox->first;

    if (letter) {
        mailbox->first = letter->next;
        mailbox->bytes -= sizeof *letter + letter->size;
    }
    pthread_mutex_unlock(&mailbox->lock);
    return letter;
}
