/* Scouts are only hints, so nothing else would notice if they lost their way. */
#include "cache/core/engine.h"
#include "support/engine.h"

#define SIZE 100
#define ITEMS_MAX 60000

/* Flat mode's one queue, put out of address order by reads, and then written over once more. */
static struct engine *open_shuffled(unsigned *next_key)
{
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_FLAT));
    unsigned keys = engine_fill(engine, 0, SIZE);
    uint64_t seed = 1;
    for (unsigned i = 0; i < 2 * keys; i++) {
        engine_wait(engine, 1);
        engine_get(engine, random_below(&seed, keys));
    }
    engine_set_range(engine, keys, 2 * keys, SIZE, 0);
    *next_key = 3 * keys;
    return engine;
}

static struct queue *only_queue(struct engine *engine, unsigned key)
{
    return &engine->cache->arenas->lrus[engine_peek(engine, key).class_id].queues[CACHE_COLD];
}

/* How many items are older than this one; ITEMS_MAX if it is not in the queue. */
static unsigned place_of(const struct pages *pages, const struct queue *queue,
                         const struct item *wanted)
{
    unsigned place = 0;
    for (item_ref ref = queue->tail; ref; ref = item_at(pages, ref)->newer, place++)
        if (item_at(pages, ref) == wanted)
            return place;
    return ITEMS_MAX;
}

static void signposts_point_a_fixed_number_of_landmarks_ahead(void **state)
{
    (void)state;
    unsigned key;
    struct engine *engine = open_shuffled(&key);
    const struct pages *pages = &engine->cache->pages;
    static item_ref landmarks[ITEMS_MAX];
    size_t count = 0;
    for (item_ref ref = only_queue(engine, key - 1)->tail; ref; ref = item_at(pages, ref)->newer)
        if (is_landmark(ref))
            landmarks[count++] = ref;

    assert_true(count > 10 * SCOUTS);
    for (size_t i = 0; i + SCOUTS < count; i++)
        assert_int_equal(*signpost_at(pages, landmarks[i]), landmarks[i + SCOUTS]);
    engine_close(engine);
}

static void several_scouts_walk_a_little_ahead_of_the_tail(void **state)
{
    (void)state;
    if (WITH_TSAN)
        skip();
    unsigned key;
    struct engine *engine = open_shuffled(&key);
    const struct queue *queue = only_queue(engine, key - 1);
    const unsigned looks = 200;
    unsigned ahead = 0;
    for (unsigned look = 0; look < looks; look++, key += RUN_MAX) {
        engine_set_range(engine, key, RUN_MAX, SIZE, 0);
        for (unsigned scout = 0; scout < SCOUTS; scout++) {
            if (!queue->scouts.positions[scout])
                continue;
            unsigned place = place_of(&engine->cache->pages, queue, queue->scouts.positions[scout]);
            assert_in_range(place, 0, 4 * SCOUTS * LANDMARK_SPACING);
            ahead++;
        }
    }
    /* Too few would overlap no misses, and too many would mean that they never arrive. */
    assert_in_range(ahead / looks, 3, SCOUTS / 2);
    engine_close(engine);
}

static void scouts_may_be_sent_anywhere(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_FLAT));
    const struct pages *pages = &engine->cache->pages;
    engine_set_range(engine, 0, 50, 20000, 0);
    engine_set_range(engine, 50, 5000, SIZE, 0);

    /* Into values, free pages, slots that no page has, and pages that do not exist. */
    uint64_t seed = 1;
    struct scouts scouts = {0};
    for (unsigned round = 0; round < 2000; round++) {
        item_ref landmark = ref_of(1, 0);
        const item_ref off_the_map[] = {UINT32_MAX, ITEM_SLABBED};
        for (unsigned scout = 0; scout < SCOUTS; scout++) {
            *signpost_at(pages, landmark) = scout < ARRAY_LENGTH(off_the_map)
                                                ? off_the_map[scout]
                                                : random_below(&seed, ref_of(2 * pages->limit, 0));
            scouts_send(&scouts, pages, landmark);
        }
        assert_true(!scouts.positions[0] && !scouts.positions[1]);
        for (unsigned step = 0; step < 6; step++)
            scouts_step(&scouts, pages);
    }
    assert_int_equal(engine_get_range(engine, 0, 5050), 5050);
    engine_close(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(signposts_point_a_fixed_number_of_landmarks_ahead),
        cmocka_unit_test(several_scouts_walk_a_little_ahead_of_the_tail),
        cmocka_unit_test(scouts_may_be_sent_anywhere),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
