/* Saving the log, and taking it up again only if the files are as they were left. */
#include "support/flash_test.h"

static struct slice save_and_stop(struct owner *owner)
{
    struct slice saved;
    saved.data = flash_save(owner->flash, &saved.length, &owner->problem);
    assert_non_null(saved.data);
    owner_stop(owner);
    return saved;
}

static void restart(struct owner *owner)
{
    struct slice saved = save_and_stop(owner);
    assert_true(owner_start(owner, saved));
    free((void *)saved.data);
    owner_check(owner);
}

static void assert_starts_empty(struct owner *owner, struct slice saved, const char *words)
{
    assert_false(owner_start(owner, saved));
    assert_problem(owner, words);
    assert_int_equal(owner_stats(owner).pages_used, 0);
    assert_all(owner, 0, 40, FLASH_READ_GONE);
    put_range(owner, 0, 40, 1000);
    assert_all(owner, 0, 40, FLASH_READ_GOOD);
}

static struct owner *owner_with_two_files(void)
{
    struct owner *owner = owner_new(2);
    owner->config.file_count = 2;
    owner_start(owner, NO_STATE);
    put_range(owner, 0, 40, BLOCK_VALUE);
    return owner;
}

static void restarts_keep_every_record_and_go_on_in_the_open_segment(void **state)
{
    (void)state;
    struct owner *owner = started_owner(3);
    restart(owner);
    for (unsigned count = 0; count < 60; count += 3) {
        put_range(owner, count, 3, 1000);
        restart(owner);
        assert_all(owner, 0, count + 3, FLASH_READ_GOOD);
    }
    assert_int_equal(owner_stats(owner).pages_used, 2);

    /* A sweep finds them all, across the gaps. */
    for (unsigned key = 0; key < 60; key += 2)
        owner_delete(owner, key);
    for (unsigned key = 100; owner_stats(owner).page_reclaims == 0; key++)
        put_range(owner, key, 1, 1000);
    assert_int_equal(owner_count(owner, 0, 60, FLASH_READ_GOOD), 30);
    owner_free(owner);
}

static void the_order_of_age_survives_and_generations_are_not_used_again(void **state)
{
    (void)state;
    struct owner *owner = started_owner(4);
    put_range(owner, 0, 6 * PER_SEGMENT, BLOCK_VALUE);
    restart(owner);
    put_range(owner, 1000, 1, BLOCK_VALUE);
    assert_int_equal(flash_segment_stats(owner->flash, 2).generation, 7);
    assert_all(owner, 0, 3 * PER_SEGMENT, FLASH_READ_GONE);
    assert_all(owner, 3 * PER_SEGMENT, 3 * PER_SEGMENT, FLASH_READ_GOOD);
    owner_free(owner);
}

static void a_segment_whose_stubs_are_not_loaded_is_free(void **state)
{
    (void)state;
    struct owner *owner = owner_with_two_files();
    for (unsigned key = 0; key < PER_SEGMENT; key++)
        owner->stubs[key].is_present = false;
    restart(owner);
    assert_int_equal(owner_stats(owner).pages_used, 2);
    owner_free(owner);
}

static void a_state_is_good_for_one_start(void **state)
{
    (void)state;
    struct owner *owner = owner_with_two_files();
    struct slice saved = save_and_stop(owner);
    assert_true(owner_start(owner, saved));
    owner_stop(owner);
    assert_starts_empty(owner, saved, "has been used since");
    free((void *)saved.data);
    owner_free(owner);
}

static void other_files_or_other_sizes_start_empty(void **state)
{
    (void)state;
    for (unsigned change = 0; change < 5; change++) {
        struct owner *owner = owner_with_two_files();
        struct slice saved = save_and_stop(owner);
        if (change == 0) {
            owner->files[0].path = owner->mock_files[1].path;
            owner->files[1].path = owner->mock_files[0].path;
        }
        assert_int_equal(change == 1 ? ftruncate(owner->mock_files[1].descriptor, 0) : 0, 0);
        owner->files[1].size += change == 2 ? OWNER_SEGMENT : 0;
        owner->config.segment_size /= change == 3 ? 2 : 1;
        owner->config.file_count -= change == 4;
        assert_starts_empty(owner, saved, change < 2 ? "is not the file" : "has changed");
        free((void *)saved.data);
        owner_free(owner);
    }
}

static void a_state_that_is_cut_or_altered_is_refused(void **state)
{
    (void)state;
    struct owner *owner = owner_with_two_files();
    struct slice saved = save_and_stop(owner);
    char *bytes = (char *)saved.data;
    struct flash *flash = flash_open(&owner->config, &owner->problem);
    for (size_t i = 0; i < saved.length; i++) {
        assert_false(flash_restore(flash, (struct slice){bytes, i}, &owner->problem));
        bytes[i] ^= 1;
        assert_false(flash_restore(flash, saved, &owner->problem));
        bytes[i] ^= 1;
    }
    flash_close(flash);
    /* Those files were opened but not started. */
    assert_true(owner_start(owner, saved));
    assert_all(owner, 0, 40, FLASH_READ_GOOD);
    free(bytes);
    owner_free(owner);
}

static void a_disk_that_cannot_sync_neither_saves_nor_starts(void **state)
{
    (void)state;
    struct owner *owner = owner_with_two_files();
    size_t length;
    mock_disk.sync_error = EIO;
    assert_null(flash_save(owner->flash, &length, &owner->problem));
    assert_problem(owner, "cannot save");
    owner_stop(owner);

    struct flash *flash = flash_open(&owner->config, &owner->problem);
    assert_false(flash_start(flash, &owner->problem));
    assert_problem(owner, "cannot write");
    flash_close(flash);
    owner_free(owner);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(restarts_keep_every_record_and_go_on_in_the_open_segment),
        cmocka_unit_test(the_order_of_age_survives_and_generations_are_not_used_again),
        cmocka_unit_test(a_segment_whose_stubs_are_not_loaded_is_free),
        cmocka_unit_test(a_state_is_good_for_one_start),
        cmocka_unit_test(other_files_or_other_sizes_start_empty),
        cmocka_unit_test(a_state_that_is_cut_or_altered_is_refused),
        cmocka_unit_test(a_disk_that_cannot_sync_neither_saves_nor_starts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
