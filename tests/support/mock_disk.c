#include "support/mock_disk.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct mock_disk mock_disk;

void await_again(unsigned polls)
{
    assert(polls < 100000);
    usleep(200);
}

/* Returns an errno, or 0 if the transfer may go ahead as now described. */
static int meddle(struct mock_faults *faults, int descriptor, size_t *length, off_t *offset)
{
    if (faults->is_held) {
        faults->calls_held++;
        AWAIT(!faults->is_held);
        faults->calls_held--;
    }
    if (mock_disk.refuses_direct_io && (fcntl(descriptor, F_GETFL) & O_DIRECT))
        return EINVAL;
    if (mock_disk.sector && (*length | (size_t)*offset) % mock_disk.sector != 0)
        return EINVAL;
    for (unsigned left = faults->failures; left > 0;)
        if (atomic_compare_exchange_weak(&faults->failures, &left, left - 1))
            return faults->error;
    size_t length_max = faults->length_max;
    if (length_max)
        *length = MIN(*length, length_max);
    *offset += faults->shift;
    return 0;
}

static int outcome_of(int error)
{
    errno = error;
    return error ? -1 : 0;
}

static ssize_t mock_pread(int descriptor, void *out, size_t length, off_t offset)
{
    if (outcome_of(meddle(&mock_disk.reads, descriptor, &length, &offset)) != 0)
        return -1;
    return mock_disk.reads.is_lost ? (ssize_t)length : pread(descriptor, out, length, offset);
}

static ssize_t mock_pwrite(int descriptor, const void *bytes, size_t length, off_t offset)
{
    if (outcome_of(meddle(&mock_disk.writes, descriptor, &length, &offset)) != 0)
        return -1;
    return mock_disk.writes.is_lost ? (ssize_t)length : pwrite(descriptor, bytes, length, offset);
}

static int mock_fallocate(int descriptor, int mode, off_t offset, off_t length)
{
    if (mock_disk.claim_error != ENOSPC)
        return mock_disk.claim_error ? outcome_of(mock_disk.claim_error)
                                     : fallocate(descriptor, mode, offset, length);
    /* As a real one does, it keeps what it had got by then. */
    fallocate(descriptor, mode, offset, length / 2);
    return outcome_of(ENOSPC);
}

/* No test cuts the power, so none need wait. */
static int mock_fdatasync(int descriptor)
{
    (void)descriptor;
    return outcome_of(mock_disk.sync_error);
}

const struct flash_calls mock_disk_calls = {mock_pread, mock_pwrite, mock_fallocate,
                                            mock_fdatasync};

void mock_file_open(struct mock_file *file)
{
    const char *folder = getenv("TMPDIR");
    char name[4096];
    snprintf(name, sizeof name, "%s/hearth-flash-XXXXXX", folder ? folder : "/tmp");
    file->descriptor = mkstemp(name);
    assert(file->descriptor >= 0);
    unlink(name);
    snprintf(file->path, sizeof file->path, "/proc/self/fd/%d", file->descriptor);
}
