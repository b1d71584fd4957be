#include "common/dataset.h"

#include <math.h>
#include <stdlib.h>

#include "common/fail.h"
#include "common/random.h"

/* Whether `text` is `prefix` and then exactly `count` numbers with colons between them. */
static bool parse_form(const char *text, const char *prefix, double *numbers, size_t count)
{
    if (!slice_starts_with(slice_of(text), slice_of(prefix)))
        return false;
    text += strlen(prefix);
    for (size_t i = 0; i < count; i++) {
        char *end;
        numbers[i] = strtod(text, &end);
        bool in_range = numbers[i] >= 0 && numbers[i] <= VALUE_MAX;
        if (end == text || !in_range || *end != (i + 1 < count ? ':' : '\0'))
            return false;
        text = end + 1;
    }
    return true;
}

static struct dataset parse_sizes(const char *text)
{
    double numbers[3];
    if (parse_form(text, "", numbers, 1))
        return (struct dataset){SIZES_FIXED, .largest = (uint32_t)numbers[0]};
    if (parse_form(text, "uniform:", numbers, 2) && numbers[0] <= numbers[1])
        return (struct dataset){SIZES_UNIFORM, .smallest = (uint32_t)numbers[0],
                                .largest = (uint32_t)numbers[1]};
    if (parse_form(text, "lognormal:", numbers, 3))
        return (struct dataset){SIZES_LOGNORMAL, .median = numbers[0], .sigma = numbers[1],
                                .largest = (uint32_t)numbers[2]};
    fail("value sizes are " DATASET_SIZES_SYNTAX ", up to %u bytes, not '%s'", VALUE_MAX, text);
}

void dataset_open(struct dataset *dataset, const char *sizes)
{
    *dataset = parse_sizes(sizes);
    size_t length = dataset->largest + FILLER_OFFSETS;
    dataset->filler = allocate(length, 1);
    uint64_t random = 0;
    for (size_t i = 0; i < length; i++)
        dataset->filler[i] = (char)('A' + random_below(&random, 26));
}

void dataset_close(struct dataset *dataset)
{
    free(dataset->filler);
}

uint32_t dataset_draw_length(const struct dataset *dataset, uint64_t id)
{
    uint64_t random = id;
    if (dataset->distribution == SIZES_UNIFORM)
        return dataset->smallest +
               (uint32_t)random_below(&random, dataset->largest - dataset->smallest + 1);

    /* The Box-Muller transform. */
    double radius = sqrt(-2 * log(random_fraction(&random)));
    double normal = radius * cos(2 * M_PI * random_fraction(&random));
    return (uint32_t)fmin(round(dataset->median * exp(dataset->sigma * normal)), dataset->largest);
}
