/* Opening the files: their mode, their space, their lock, and direct I/O. */
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>

#include "support/flash_test.h"

static struct stat status_of(const struct owner *owner)
{
    struct stat status;
    assert_int_equal(fstat(owner->mock_files[0].descriptor, &status), 0);
    return status;
}

static void assert_refused(struct owner *owner, const char *words)
{
    assert_null(flash_open(&owner->config, &owner->problem));
    assert_problem(owner, words);
}

static void a_file_is_made_private_and_whole_segments_are_claimed(void **state)
{
    (void)state;
    struct owner *owner = owner_new(8);
    assert_int_equal(fchmod(owner->mock_files[0].descriptor, 0644), 0);
    assert_int_equal(ftruncate(owner->mock_files[0].descriptor, 20 * OWNER_SEGMENT), 0);
    owner->files[0].size += OWNER_SEGMENT - 1;
    owner_start(owner, NO_STATE);
    assert_int_equal(status_of(owner).st_mode & ALLPERMS, 0600);
    assert_int_equal(status_of(owner).st_size, 8 * OWNER_SEGMENT);
    assert_true((size_t)status_of(owner).st_blocks * 512 >= 8 * OWNER_SEGMENT);
    assert_int_equal(owner_stats(owner).limit_maxbytes, 8 * OWNER_SEGMENT);
    owner_free(owner);
}

static void a_file_in_use_is_refused_and_left_alone(void **state)
{
    (void)state;
    struct owner *owner = started_owner(8);
    put_range(owner, 0, 40, BLOCK_VALUE);
    owner->files[0].size = OWNER_SEGMENT;
    assert_refused(owner, "in use");
    assert_all(owner, 0, 40, FLASH_READ_GOOD);
    owner_stop(owner);

    owner->files[1] = owner->files[0];
    owner->config.file_count = 2;
    assert_refused(owner, "named twice");
    owner_free(owner);
}

static void impossible_files_are_refused_by_name(void **state)
{
    (void)state;
    struct owner *owner = owner_new(8);
    owner->files[0].size = OWNER_SEGMENT - 1;
    assert_refused(owner, "room for a page");
    owner->files[0].size = FLASH_SIZE_MAX + OWNER_SEGMENT;
    assert_refused(owner, "16 TiB");
    owner->files[0] = (struct flash_file){"/dev/null", OWNER_SEGMENT};
    assert_refused(owner, "/dev/null is not a regular file");
    owner->files[0].path = "/dev/null/file";
    assert_refused(owner, "cannot open /dev/null/file");
    owner_free(owner);
}

static void space_that_cannot_be_claimed_is_not_kept(void **state)
{
    (void)state;
    struct owner *owner = owner_new(32);
    mock_disk.claim_error = ENOSPC;
    assert_refused(owner, "No space left");
    assert_int_equal(status_of(owner).st_size, 0);

    struct statvfs volume;
    assert_int_equal(fstatvfs(owner->mock_files[0].descriptor, &volume), 0);
    owner->files[0].size = (uint64_t)volume.f_blocks * volume.f_frsize + GIB;
    mock_disk.claim_error = EIO;
    assert_refused(owner, "its volume has room for");
    owner_free(owner);
}

static void a_file_system_without_fallocate_or_direct_io_will_do(void **state)
{
    (void)state;
    struct owner *owner = owner_new(8);
    mock_disk.claim_error = EOPNOTSUPP;
    mock_disk.refuses_direct_io = true;
    owner_start(owner, NO_STATE);
    assert_false(owner_stats(owner).has_direct_io);
    put_range(owner, 0, 200, 1001);
    assert_all(owner, 0, 200, FLASH_READ_GOOD);
    owner_free(owner);
}

static void direct_io_suits_the_sector_and_leaves_the_page_cache_empty(void **state)
{
    (void)state;
    for (size_t sector = 512; sector <= FLASH_BLOCK; sector *= 8) {
        struct owner *owner = owner_new(8);
        int descriptor = owner->mock_files[0].descriptor;
        struct statfs volume;
        assert_int_equal(fstatfs(descriptor, &volume), 0);
        if (volume.f_type != EXT4_SUPER_MAGIC && volume.f_type != XFS_SUPER_MAGIC) {
            owner_free(owner);
            skip();
        }
        mock_disk.sector = sector;
        owner_start(owner, NO_STATE);
        put_range(owner, 0, 200, 1001);
        assert_all(owner, 0, 200, FLASH_READ_GOOD);

        unsigned char resident[8 * OWNER_SEGMENT / FLASH_BLOCK] = {0};
        void *mapped = mmap(NULL, 8 * OWNER_SEGMENT, PROT_READ, MAP_SHARED, descriptor, 0);
        assert_int_equal(mincore(mapped, 8 * OWNER_SEGMENT, resident), 0);
        for (size_t i = 0; i < sizeof resident; i++)
            assert_false(resident[i] & 1);
        munmap(mapped, 8 * OWNER_SEGMENT);
        owner_free(owner);
    }
}

static void several_files_are_one_log(void **state)
{
    (void)state;
    struct owner *owner = owner_new(2);
    owner->config.file_count = 2;
    owner->files[1].size = 5 * OWNER_SEGMENT;
    owner->config.io_uring = true;
    owner_start(owner, NO_STATE);
    put_range(owner, 0, 7 * PER_SEGMENT, BLOCK_VALUE);
    assert_all(owner, 0, 7 * PER_SEGMENT, FLASH_READ_GOOD);
    owner_free(owner);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_is_made_private_and_whole_segments_are_claimed),
        cmocka_unit_test(a_file_in_use_is_refused_and_left_alone),
        cmocka_unit_test(impossible_files_are_refused_by_name),
        cmocka_unit_test(space_that_cannot_be_claimed_is_not_kept),
        cmocka_unit_test(a_file_system_without_fallocate_or_direct_io_will_do),
        cmocka_unit_test(direct_io_suits_the_sector_and_leaves_the_page_cache_empty),
        cmocka_unit_test(several_files_are_one_log),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
