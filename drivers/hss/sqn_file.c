#include "drivers/hss/sqn_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/hash.h"

#define MAGIC "fmme-sqn"
#define VERSION 1
enum {
    AT_VERSION = 8,
    AT_COUNT = 12,
    AT_ENTRIES_CRC = 20,
    AT_HEADER_CRC = 24,
    HEADER_LEN = 28
};
enum {
    AT_CEILING = 8,
    ENTRY_LEN = 16
};

#define FIRST_CAPACITY 64
/* The file is compacted when it has twice the entries that it needs, and this many more. */
#define COMPACTION_SLACK 4096
#define LOCK_RETRY_US 2000
#define LOCK_TRIES 5000
#define SIBLING_PATH_SIZE (PATH_MAX + 8)

struct ceiling {
    imsi_t imsi;
    uint64_t seq;
};

/* What a header vouches for. */
struct extent {
    uint64_t count;
    uint32_t crc;
};

struct sqn_file {
    char path[PATH_MAX];
    int lock_fd; /* both are open during a transaction only */
    int fd;
    struct extent known; /* the entries that the fields below reflect */
    bool rewritten;      /* at least once, which proves that compaction can work */

    uint64_t common;
    struct ceiling *own; /* open addressing, at most half full */
    size_t own_count;
    size_t own_capacity;

    uint8_t *staged; /* encoded entries for the next write */
    size_t staged_count;
    size_t staged_capacity;
    bool staging_failed;
};

/* The ceilings in memory. */

static struct ceiling *probe(struct ceiling *table, size_t capacity, imsi_t imsi)
{
    size_t i = mix64(imsi) & (capacity - 1);
    while (table[i].imsi && table[i].imsi != imsi)
        i = (i + 1) & (capacity - 1);
    return &table[i];
}

static bool grow_table(struct sqn_file *file)
{
    size_t capacity = max_size(2 * file->own_capacity, FIRST_CAPACITY);
    struct ceiling *table = calloc(capacity, sizeof *table);
    if (!table)
        return false;
    for (size_t i = 0; i < file->own_capacity; i++) {
        if (file->own[i].imsi)
            *probe(table, capacity, file->own[i].imsi) = file->own[i];
    }
    free(file->own);
    file->own = table;
    file->own_capacity = capacity;
    return true;
}

static bool learn(struct sqn_file *file, const uint8_t *entries, size_t count)
{
    for (; count > 0; count--, entries += ENTRY_LEN) {
        imsi_t imsi = load_be64(entries);
        uint64_t seq = min_size(load_be64(entries + AT_CEILING), SEQ_LIMIT);
        if (imsi == EVERY_IMSI) {
            file->common = max_size(file->common, seq);
            continue;
        }
        if (2 * file->own_count >= file->own_capacity && !grow_table(file))
            return false;
        struct ceiling *ceiling = probe(file->own, file->own_capacity, imsi);
        file->own_count += !ceiling->imsi;
        *ceiling = (struct ceiling){imsi, max_size(ceiling->seq, seq)};
    }
    return true;
}

uint64_t sqn_file_ceiling(const struct sqn_file *file, imsi_t imsi)
{
    return max_size(file->common, probe(file->own, file->own_capacity, imsi)->seq);
}

imsi_t sqn_file_next_imsi(const struct sqn_file *file, size_t *cursor)
{
    while (*cursor < file->own_capacity) {
        const struct ceiling *ceiling = &file->own[(*cursor)++];
        if (ceiling->seq > file->common)
            return ceiling->imsi;
    }
    return 0;
}

void sqn_file_raise(struct sqn_file *file, imsi_t imsi, uint64_t ceiling)
{
    if (file->staged_count == file->staged_capacity) {
        size_t capacity = max_size(2 * file->staged_capacity, FIRST_CAPACITY);
        uint8_t *staged = realloc(file->staged, capacity * ENTRY_LEN);
        if (!staged) {
            file->staging_failed = true;
            return;
        }
        file->staged = staged;
        file->staged_capacity = capacity;
    }
    uint8_t *entry = file->staged + file->staged_count++ * ENTRY_LEN;
    store_be64(entry, imsi);
    store_be64(entry + AT_CEILING, ceiling);
}

/* The file. Functions that take no `error` leave the cause of a failure in errno. */

static bool fail_io(const struct sqn_file *file, const char *action, struct error *error)
{
    return error_set(error,
                     "%s: cannot %s the SQN file: %s; it needs a writable folder with free space",
                     file->path, action, strerror(errno));
}

static bool fail_damaged(const struct sqn_file *file, struct error *error)
{
    return error_set(error,
                     "%s: this is not an SQN file, or it is damaged; move it away to start "
                     "afresh, at the risk of repeating old sequence numbers",
                     file->path);
}

static off_t entry_offset(uint64_t index)
{
    return (off_t)(HEADER_LEN + index * ENTRY_LEN);
}

static bool write_at(int fd, const uint8_t *data, size_t len, off_t offset)
{
    for (size_t done = 0; done < len;) {
        ssize_t written = pwrite(fd, data + done, len - done, offset + (off_t)done);
        if (written < 0)
            return false;
        done += (size_t)written;
    }
    return true;
}

/*
 * The header follows the entries to the disk, so it never counts one that is not there. Whatever a
 * crash leaves beyond its count was never used, and a fault within its count is real damage.
 */
static bool append_staged(const struct sqn_file *file, struct extent *extent)
{
    if (file->staging_failed) {
        errno = ENOMEM;
        return false;
    }
    size_t len = file->staged_count * ENTRY_LEN;
    if (!write_at(file->fd, file->staged, len, entry_offset(extent->count)) || fdatasync(file->fd))
        return false;
    extent->count += file->staged_count;
    extent->crc = crc32c(extent->crc, file->staged, len);

    uint8_t header[HEADER_LEN] = MAGIC;
    store_be32(header + AT_VERSION, VERSION);
    store_be64(header + AT_COUNT, extent->count);
    store_be32(header + AT_ENTRIES_CRC, extent->crc);
    store_be32(header + AT_HEADER_CRC, crc32c(0, header, AT_HEADER_CRC));
    return write_at(file->fd, header, sizeof header, 0) && fdatasync(file->fd) == 0;
}

static void close_fd(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

static void drop_staged(struct sqn_file *file)
{
    free(file->staged);
    file->staged = NULL;
    file->staged_count = file->staged_capacity = 0;
    file->staging_failed = false;
}

static bool sync_folder(const struct sqn_file *file)
{
    char path[PATH_MAX];
    memcpy(path, file->path, sizeof path);
    int fd = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool ok = fd >= 0 && fsync(fd) == 0;
    close_fd(&fd);
    return ok;
}

static int open_sibling(const struct sqn_file *file, const char *suffix, int flags,
                        char path[SIBLING_PATH_SIZE])
{
    snprintf(path, SIBLING_PATH_SIZE, "%s%s", file->path, suffix);
    return open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC | flags, 0600);
}

/* Replaces the file, atomically, with one that has only the ceilings that still count. */
static bool rewrite(struct sqn_file *file)
{
    sqn_file_raise(file, EVERY_IMSI, file->common);
    size_t cursor = 0;
    for (imsi_t imsi; (imsi = sqn_file_next_imsi(file, &cursor));)
        sqn_file_raise(file, imsi, sqn_file_ceiling(file, imsi));

    char path[SIBLING_PATH_SIZE];
    struct extent extent = {0};
    close_fd(&file->fd);
    file->fd = open_sibling(file, ".new", O_TRUNC, path);
    if (file->fd < 0 || !append_staged(file, &extent) || rename(path, file->path) != 0 ||
        !sync_folder(file))
        return false;
    file->known = extent;
    file->rewritten = true;
    drop_staged(file);
    return true;
}

static bool read_header(const struct sqn_file *file, struct extent *extent, struct error *error)
{
    uint8_t header[HEADER_LEN];
    struct stat status;
    ssize_t len = pread(file->fd, header, sizeof header, 0);
    if (len < 0 || fstat(file->fd, &status) != 0)
        return fail_io(file, "read", error);
    if (len != HEADER_LEN || memcmp(header, MAGIC, AT_VERSION) != 0 ||
        load_be32(header + AT_HEADER_CRC) != crc32c(0, header, AT_HEADER_CRC))
        return fail_damaged(file, error);
    if (load_be32(header + AT_VERSION) != VERSION)
        return error_set(error,
                         "%s: the SQN file has format %u; run the newer fastmme that wrote it",
                         file->path, load_be32(header + AT_VERSION));
    *extent = (struct extent){load_be64(header + AT_COUNT), load_be32(header + AT_ENTRIES_CRC)};
    return extent->count <= (uint64_t)(status.st_size - HEADER_LEN) / ENTRY_LEN ||
           fail_damaged(file, error);
}

/* Learns the entries between the two. Fails with EBADMSG unless `to` continues `from`. */
static bool read_entries(struct sqn_file *file, struct extent from, struct extent to)
{
    errno = EBADMSG;
    if (to.count < from.count)
        return false;
    size_t len = (to.count - from.count) * ENTRY_LEN;
    uint8_t *entries = malloc(len + 1);
    bool ok = entries && pread(file->fd, entries, len, entry_offset(from.count)) == (ssize_t)len &&
              crc32c(from.crc, entries, len) == to.crc && learn(file, entries, len / ENTRY_LEN);
    free(entries);
    if (ok)
        file->known = to;
    return ok;
}

static bool catch_up(struct sqn_file *file, struct error *error)
{
    file->fd = open(file->path, O_RDWR | O_CLOEXEC);
    if (file->fd < 0)
        return errno == ENOENT || fail_io(file, "open", error);
    struct extent extent = {0};
    if (!read_header(file, &extent, error))
        return false;
    if (read_entries(file, file->known, extent))
        return true;

    /* Another process has rewritten the file, and may have died before it synced the folder. */
    if (sync_folder(file) && read_entries(file, (struct extent){0}, extent))
        return true;
    return errno == EBADMSG ? fail_damaged(file, error) : fail_io(file, "read", error);
}

/* The lock has a file of its own, because a rewrite replaces the other. */
static bool lock(struct sqn_file *file, struct error *error)
{
    char path[SIBLING_PATH_SIZE];
    file->lock_fd = open_sibling(file, ".lock", 0, path);
    for (unsigned tries = 0; tries < LOCK_TRIES; tries++) {
        if (file->lock_fd >= 0 && flock(file->lock_fd, LOCK_EX | LOCK_NB) == 0)
            return true;
        if (errno != EWOULDBLOCK)
            return fail_io(file, "lock", error);
        usleep(LOCK_RETRY_US);
    }
    return error_set(error, "%s: another process has held the lock for %d s; resume or end it",
                     path, LOCK_TRIES * LOCK_RETRY_US / 1000000);
}

static void end_transaction(struct sqn_file *file)
{
    drop_staged(file);
    close_fd(&file->fd);
    close_fd(&file->lock_fd);
}

bool sqn_file_begin(struct sqn_file *file, struct error *error)
{
    bool ok = lock(file, error) && catch_up(file, error);
    bool bloated = file->known.count > 2 * file->own_count + COMPACTION_SLACK;
    if (ok && (file->fd < 0 || !file->rewritten || bloated))
        ok = rewrite(file) || fail_io(file, "write", error);
    if (!ok)
        end_transaction(file);
    return ok;
}

bool sqn_file_commit(struct sqn_file *file, struct error *error)
{
    struct extent extent = file->known;
    bool ok = append_staged(file, &extent) && learn(file, file->staged, file->staged_count);
    if (ok)
        file->known = extent;
    else
        fail_io(file, "write", error);
    end_transaction(file);
    return ok;
}

struct sqn_file *sqn_file_create(const char *path)
{
    struct sqn_file *file = calloc(1, sizeof *file);
    if (!file || !grow_table(file)) {
        free(file);
        return NULL;
    }
    /* All names for one file must share a lock, and a rewrite must not replace a link. */
    if (!realpath(path, file->path))
        snprintf(file->path, sizeof file->path, "%s", path);
    file->fd = file->lock_fd = -1;
    return file;
}

void sqn_file_destroy(struct sqn_file *file)
{
    if (file)
        free(file->own);
    free(file);
}
