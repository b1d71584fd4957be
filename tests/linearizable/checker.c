/* A depth-first search for the order, which never returns to a position that it has been in. */
#include "linearizable/checker.h"

#include <stdlib.h>
#include <xxhash.h>

#include "base/compiler.h"
#include "linearizable/model.h"

/* One client's operations on one key. */
struct strand {
    const struct operation **operations;
    size_t count;
};

struct position {
    uint32_t placed[CLIENTS]; /* of each strand */
    struct model model;
};

struct search {
    const struct strand *strands;
    size_t total;
    struct position furthest;
    size_t furthest_depth;

    /* The hashes of positions. A collision could only hide an order, never invent one. */
    uint64_t *seen;
    size_t seen_count, seen_capacity;
};

static bool insert(uint64_t *table, size_t capacity, uint64_t hash)
{
    size_t slot = hash % capacity;
    while (table[slot] != 0 && table[slot] != hash)
        slot = (slot + 1) % capacity;
    bool is_new = table[slot] == 0;
    table[slot] = hash;
    return is_new;
}

static bool is_first_visit(struct search *search, const struct position *position)
{
    if (search->seen_count >= search->seen_capacity / 2) {
        size_t capacity = 4 * search->seen_capacity + 31;
        uint64_t *seen = calloc(capacity, sizeof *seen);
        assert(seen);
        for (size_t i = 0; i < search->seen_capacity; i++)
            if (search->seen[i])
                insert(seen, capacity, search->seen[i]);
        free(search->seen);
        search->seen = seen;
        search->seen_capacity = capacity;
    }
    uint64_t hash = XXH3_64bits(position, sizeof *position) | 1;
    bool is_first = insert(search->seen, search->seen_capacity, hash);
    search->seen_count += is_first;
    return is_first;
}

/* Each client's next operation, the earliest answered first. Returns how many there are. */
static size_t list_next(const struct search *search, const struct position *position,
                        const struct operation *next[CLIENTS])
{
    size_t count = 0;
    for (unsigned client = 0; client < CLIENTS; client++) {
        const struct strand *strand = &search->strands[client];
        if (position->placed[client] == strand->count)
            continue;
        const struct operation *operation = strand->operations[position->placed[client]];
        size_t at = count++;
        for (; at > 0 && next[at - 1]->answered_ns > operation->answered_ns; at--)
            next[at] = next[at - 1];
        next[at] = operation;
    }
    return count;
}

static bool can_finish(struct search *search, const struct position *position, size_t depth)
{
    if (depth == search->total)
        return true;
    if (!is_first_visit(search, position))
        return false;
    if (depth > search->furthest_depth) {
        search->furthest_depth = depth;
        search->furthest = *position;
    }

    const struct operation *next[CLIENTS];
    size_t count = list_next(search, position, next);
    for (size_t i = 0; i < count; i++) {
        struct position after = *position;
        after.placed[next[i]->client]++;
        if (next[i]->sent_ns <= next[0]->answered_ns && model_apply(&after.model, next[i]) &&
            can_finish(search, &after, depth + 1))
            return true;
    }
    return false;
}

static void describe_impasse(const struct search *search, unsigned key, FILE *out)
{
    fprintf(out, "Key %u: only %zu of %zu operations can be ordered.\n", key,
            search->furthest_depth, search->total);
    for (unsigned client = 0; client < CLIENTS; client++) {
        const struct strand *strand = &search->strands[client];
        size_t placed = search->furthest.placed[client];
        for (size_t i = placed - MIN(placed, 1); i < MIN(placed + 1, strand->count); i++) {
            fputs(i < placed ? "last: " : "next: ", out);
            operation_print(strand->operations[i], out);
        }
    }
}

static bool check_key(const struct strand *strands, unsigned key, FILE *report)
{
    struct search search = {.strands = strands};
    for (unsigned client = 0; client < CLIENTS; client++)
        search.total += strands[client].count;
    bool found = can_finish(&search, &(struct position){0}, 0);
    if (!found && report)
        describe_impasse(&search, key, report);
    free(search.seen);
    return found;
}

static void extend(struct strand *strand, const struct operation *operation)
{
    if ((strand->count & (strand->count - 1)) == 0) {
        strand->operations = reallocarray(strand->operations, MAX(2 * strand->count, 1),
                                          sizeof(const struct operation *));
        assert(strand->operations);
    }
    strand->operations[strand->count++] = operation;
}

bool is_linearizable(const struct record records[CLIENTS], unsigned keys, FILE *report)
{
    struct strand(*strands)[CLIENTS] = calloc(keys, sizeof *strands);
    assert(strands);
    for (unsigned client = 0; client < CLIENTS; client++) {
        for (size_t i = 0; i < records[client].count; i++) {
            const struct operation *operation = &records[client].operations[i];
            if (operation->command != FLUSH)
                extend(&strands[operation->key][client], operation);
            for (unsigned key = 0; operation->command == FLUSH && key < keys; key++)
                extend(&strands[key][client], operation);
        }
    }

    bool all = true;
    for (unsigned key = 0; key < keys; key++) {
        all = all && check_key(strands[key], key, report);
        for (unsigned client = 0; client < CLIENTS; client++)
            free(strands[key][client].operations);
    }
    free(strands);
    return all;
}
