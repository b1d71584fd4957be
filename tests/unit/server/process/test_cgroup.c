/* Finding the memory limit, in directories laid out as the kernel's are. */
#include <ftw.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/process/cgroup.h"

#include <cmocka.h>

static int enter_directory(void **state)
{
    static char path[32];
    (void)snprintf(path, sizeof path, "/tmp/hearth-cgroup-XXXXXX");
    *state = mkdtemp(path);
    return chdir(path);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

static int remove_directory(void **state)
{
    return nftw(*state, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static void put(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    assert_true(fputs(text, file) >= 0 && fclose(file) == 0);
}

static void version_2_takes_the_lowest_on_the_way_up(void **state)
{
    (void)state;
    assert_true(mkdir("pod", 0700) == 0 && mkdir("pod/app", 0700) == 0);
    put("self", "0::/pod/app\n");
    put("pod/app/memory.max", "max\n");
    assert_int_equal(cgroup_memory_limit("self", "."), UINT64_MAX);
    put("pod/memory.max", "5000\n");
    assert_int_equal(cgroup_memory_limit("self", "."), 5000);
    put("pod/app/memory.max", "9000\n");
    assert_int_equal(cgroup_memory_limit("self", "."), 5000);
}

static void a_version_1_container_has_its_group_at_the_root(void **state)
{
    (void)state;
    assert_int_equal(mkdir("memory", 0700), 0);
    put("self", "5:cpu,cpuacct:/x\n4:memory:/docker/abc\n0::/\n");
    put("memory/memory.limit_in_bytes", "7000\n");
    assert_int_equal(cgroup_memory_limit("self", "."), 7000);
}

static void missing_or_odd_files_set_no_limit(void **state)
{
    (void)state;
    assert_int_equal(cgroup_memory_limit("absent", "."), UINT64_MAX);
    put("self", "\n::\nnonsense");
    assert_int_equal(cgroup_memory_limit("self", "."), UINT64_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(version_2_takes_the_lowest_on_the_way_up, enter_directory,
                                        remove_directory),
        cmocka_unit_test_setup_teardown(a_version_1_container_has_its_group_at_the_root,
                                        enter_directory, remove_directory),
        cmocka_unit_test_setup_teardown(missing_or_odd_files_set_no_limit, enter_directory,
                                        remove_directory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
