/*
 * The recordings that an instrument is measured from, and what their names or a sample map say
 * about them. Offline only, on the main thread.
 */
#pragma once

#include "control/base/error.h"
#include "control/base/memory.h"

enum {
    MAX_NOTE_FILES = 8192
};

struct note_file {
    char *path;
    int key;             /* -1 if it is not stated */
    int velocity;        /* 0 if it is not stated */
    int64_t offset, end; /* frames; an end of 0 is that of the file */
};

/* A zeroed list is empty. */
struct note_files {
    struct note_file *items;
    size_t count, capacity;
};

/* Takes the file's path over. A stretch of a file that is in the list already is left out. */
bool note_files_add(struct note_files *files, struct note_file file, struct error *error);

/* Adds a recording, all that a sample map names, or the recordings in a folder and its subfolders.
 */
bool note_files_gather(struct note_files *files, const char *path, struct error *error);

void note_files_free(struct note_files *files);
