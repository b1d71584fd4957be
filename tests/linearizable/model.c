#include "linearizable/model.h"

#include "base/number.h"

static void set_ttl(struct model *model, const struct operation *operation)
{
    model->deadline_ms =
        operation->ttl ? operation->answered_ms + operation->ttl * INT64_C(1000) : INT64_MAX;
}

static bool change(struct model *model, struct digest value, uint64_t number)
{
    model->value = value;
    model->number = number;
    model->former_cas = model->cas ? model->cas : model->former_cas;
    model->cas = 0;
    return true;
}

static bool store(struct model *model, const struct operation *operation)
{
    model->flags = operation->flags;
    set_ttl(model, operation);
    return change(model, operation->value, operation->number);
}

static bool get(struct model *model, const struct operation *operation)
{
    if (model->cas == 0)
        model->cas = operation->cas;
    return operation->value.hash == model->value.hash && operation->flags == model->flags &&
           operation->cas == model->cas && operation->cas != model->former_cas;
}

static bool increment(struct model *model, const struct operation *operation)
{
    if (operation->outcome == DECLINED)
        return model->number == 0;
    char digits[U64_DIGITS_MAX];
    struct slice text = {digits, (size_t)(format_u64(digits, operation->number) - digits)};
    return model->number != 0 && operation->number == model->number + 1 &&
           change(model, digest_of(text), operation->number);
}

static bool forget(struct model *model)
{
    *model = (struct model){0};
    return true;
}

bool model_apply(struct model *model, const struct operation *operation)
{
    bool done = operation->outcome == DONE;
    if (operation->outcome == ABSENT || operation->command == FLUSH)
        return forget(model);
    if (operation->command == SET || (operation->command == ADD && done))
        return store(model, operation);

    /* Every other outcome says that there was a live item. */
    if (operation->sent_ms >= model->deadline_ms)
        return false;
    switch (operation->command) {
    case GET:
        return get(model, operation);
    case CAS:
        /* A client has its number from a get, so an item that none has shown cannot match. */
        return operation->cas == model->cas ? done && store(model, operation) : !done;
    case INCR:
        return increment(model, operation);
    case APPEND:
        return change(model, digest_join(model->value, operation->value), 0);
    case TOUCH:
        set_ttl(model, operation);
        return true;
    case DELETE:
        return forget(model);
    default:
        return true;
    }
}
