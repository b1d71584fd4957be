/* Writing and checking the files' labels. */
#include "flash/disk/label.h"

#include "flash/disk/little_endian.h"

struct label {
    _Alignas(FLASH_BLOCK) char bytes[FLASH_BLOCK];
};

static void compose(struct label *label, uint64_t stamp, unsigned number)
{
    memset(label->bytes, 0, sizeof label->bytes);
    put_le32(put_le64(copy_bytes(label->bytes, SLICE("hearth flash log")), stamp), number);
}

int labels_write(const struct disk *disk, uint64_t stamp)
{
    uint64_t position = 0;
    for (unsigned i = 0; i < disk->file_count; position += disk->files[i++].size) {
        struct label label;
        compose(&label, stamp, i);
        int error = disk_write(disk, (struct flash_transfer){label.bytes, position, FLASH_BLOCK});
        if (error)
            return error;
    }
    return disk_sync(disk);
}

const struct file *labels_find_mismatch(const struct disk *disk, uint64_t stamp)
{
    uint64_t position = 0;
    for (unsigned i = 0; i < disk->file_count; position += disk->files[i++].size) {
        struct label expected, found;
        compose(&expected, stamp, i);
        if (disk_read(disk, (struct flash_transfer){found.bytes, position, FLASH_BLOCK}) != 0 ||
            memcmp(found.bytes, expected.bytes, FLASH_BLOCK) != 0)
            return &disk->files[i];
    }
    return NULL;
}
