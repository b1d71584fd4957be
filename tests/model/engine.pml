/*
 * A SPIN model of how src/cache shares one key's items among threads: the item lock, the queues'
 * locks, reference counts, deferred pushes, magazines, page moves and reads without the lock.
 * Inlines are named for the C functions.
 *
 * Every interleaving of these is checked:
 *
 *     two clients     one batch each of set, get with a loan, get without the lock, delete or promotion
 *     the tail        one run of tail.c on either queue: move, evict or reclaim
 *     the visitor     mover.c emptying the first page, or crawl_page.c expiring what is in it
 *
 * There must be no deadlock, no use of a freed chunk, value or page, no change to a lent value,
 * no copy that a locked read could not have made, and no leak. All threads use one arena, which is
 * when they share most. Left out: the slabs lock, whose sections are single steps here; order
 * within a queue; and memory ordering, which is for TSan.
 *
 * -DBUG=NAME plants one of the bugs below.
 */
#define TAIL_WAITS_FOR_ITEM 1
#define PENDING_ITEM_RELEASED 2
#define LENT_ITEM_MOVED 3
#define LENT_ITEM_OVERWRITTEN 4
#define VISITED_PAGE_FREED 5
#define COPY_UNCHECKED 6
#define FIND_UNCHECKED 7
#define PAGE_TAKEN_FROM_MAGAZINE 8
#ifndef BUG
#define BUG 0
#endif
#ifndef OPERATIONS
#define OPERATIONS 2 /* by both clients together */
#endif

#define NO_ITEM 0
#define CHUNKS 3 /* from 1; the first two are the page that is visited */
#define in_page(c) ((c) <= 2)
#define HOT 0
#define COLD 1

mtype = { SLABBED, IN_MAGAZINE, LOOSE, PENDING, ABANDONED, QUEUED };

typedef Item {
    mtype place = SLABBED;
    byte refs;
    byte value; /* its pieces; 0 if it has none */
    bit queue;
    bool has_key;
    bool linked;
};

Item items[CHUNKS + 1];
byte indexed;      /* the key's item */
byte values_made;
byte values_alive; /* a bit for each */
byte operations;

bool page_has_class;
bool page_draining;
bool page_visited;

bool item_lock;
byte unchanged; /* a bit for each reader that has noted the lock's present version */
bool queue_lock[2];

hidden byte i;

#define bit_of(n) (1 << (n))
#define is_alive(value) (values_alive & bit_of(value))
#define is_free(c) (items[c].place == SLABBED)
#define can_take(c) (is_free(c) && !(in_page(c) && page_draining))

inline take_item_lock() {
    item_lock = true;
    unchanged = 0
}

/* ---- slabs.c and allocate.h. Each thread's `magazine` has a bit for each chunk in it. ---- */

#define first_of(set) (set & bit_of(1) -> 1 : (set & bit_of(2) -> 2 : 3))

inline free_if_unused() {
    page_has_class = page_has_class &&
                     (!is_free(1) || !is_free(2) || (page_visited && BUG != VISITED_PAGE_FREED))
}

inline slabs_take(c) {
    d_step {
        c = (can_take(1) -> 1 : (can_take(2) -> 2 : (can_take(3) -> 3 : NO_ITEM)));
        if
        :: c -> items[c].place = LOOSE; page_has_class = page_has_class || in_page(c)
        :: else
        fi
    }
}

inline allocate(c) {
    atomic {
        if
        :: magazine ->
            c = first_of(magazine);
            assert(!in_page(c) || page_has_class);
            magazine = magazine & ~bit_of(c);
            items[c].place = LOOSE
        :: else -> slabs_take(c)
        fi
    }
}

inline magazines_return() {
    assert(!(magazine & (bit_of(1) | bit_of(2))) || page_has_class);
    items[1].place = (magazine & bit_of(1) -> SLABBED : items[1].place);
    items[2].place = (magazine & bit_of(2) -> SLABBED : items[2].place);
    items[3].place = (magazine & bit_of(3) -> SLABBED : items[3].place);
    magazine = 0;
    free_if_unused()
}

inline deallocate(c) {
    assert(items[c].place == LOOSE || items[c].place == ABANDONED);
    items[c].place = IN_MAGAZINE;
    magazine = magazine | bit_of(c);
    items[c].has_key = false;
    items[c].linked = false;
    items[c].queue = HOT;
    items[c].value = 0
}

/* ---- link.c and queueing.c. Each thread's `pushes` has a bit for each item that it is to queue. ---- */

inline value_new(c) {
    values_alive = values_alive & ~bit_of(items[c].value);
    values_made++;
    items[c].value = values_made;
    values_alive = values_alive | bit_of(values_made)
}

inline item_release(c) {
    d_step {
        assert(items[c].refs > 0);
        items[c].refs--;
        if
        :: items[c].refs == 0 ->
            assert(!items[c].linked);
            values_alive = values_alive & ~bit_of(items[c].value);
            deallocate(c)
        :: else
        fi
    }
}

inline push_later(c, to) {
    d_step { items[c].queue = to; items[c].place = PENDING; pushes = pushes | bit_of(c) }
}

/* A short section under a queue's lock is one step, which waits for this: none only tries it. */
#define is_unlocked(c) (!queue_lock[items[c].queue])

inline flush_push(c) {
    if
    :: items[c].place == ABANDONED -> item_release(c)
    :: else -> assert(items[c].place == PENDING); items[c].place = QUEUED
    fi;
    pushes = pushes & ~bit_of(c)
}

inline flush_pushes() {
    do
    :: atomic { pushes && is_unlocked(first_of(pushes)) ->
            ref = first_of(pushes); flush_push(ref); ref = NO_ITEM
        }
    :: !pushes -> break
    od
}

/* For an item that has left the index. */
inline retire(c) {
    atomic { is_unlocked(c) ->
        items[c].linked = false;
        if
        :: items[c].place == PENDING && BUG != PENDING_ITEM_RELEASED ->
            items[c].place = ABANDONED;
            c = NO_ITEM
        :: else -> items[c].place = LOOSE
        fi
    };
    if
    :: atomic { c -> item_release(c); c = NO_ITEM }
    :: else
    fi
}

inline item_unlink() {
    d_step { indexed -> old = indexed; indexed = NO_ITEM };
    retire(old)
}

inline item_create_and_link(c) {
    d_step { c -> items[c].has_key = true; value_new(c); items[c].refs = 1 };
    atomic { old = indexed; indexed = c; items[c].linked = true; push_later(c, HOT); c = NO_ITEM };
    if
    :: old -> retire(old)
    :: else
    fi
}

/* ---- optimistic.h ---- */

#define is_unchanged (unchanged & bit_of(_pid))

/* After the version has been noted. `old` is the copy. */
inline read_optimistically() {
    ref = indexed;
    if
    :: old = items[ref].value;
        d_step { /* lock_is_unchanged() */
            assert(!(is_unchanged || BUG == COPY_UNCHECKED) ||
                   (old == items[indexed].value && ref == indexed));
            unchanged = unchanged & ~bit_of(_pid);
            ref = NO_ITEM;
            old = 0
        }
    :: atomic { /* lock_try_unchanged(), to stamp the item */
            if
            :: is_unchanged || (BUG == FIND_UNCHECKED && !item_lock) ->
                assert(ref == indexed);
                unchanged = 0
            :: else
            fi;
            ref = NO_ITEM
        }
    fi
}

/* ---- store.c, read.c, delete.c and hold.c ---- */

proctype client() {
    byte pushes, magazine, ref, old, loan, lent_value;
    do
    :: d_step { operations < OPERATIONS && !item_lock ->
            operations++;
            unchanged = unchanged | bit_of(_pid)
        };
        read_optimistically()
    :: atomic { operations < OPERATIONS && !item_lock ->
            take_item_lock();
            operations++;
            assert(!indexed || (items[indexed].linked && is_alive(items[indexed].value)))
        };
        if
        :: d_step { indexed && (items[indexed].refs == 1 || BUG == LENT_ITEM_OVERWRITTEN) ->
                value_new(indexed)
            }
        :: allocate(ref);
            if
            :: item_create_and_link(ref)
            :: !ref
            fi
        :: d_step { indexed && !loan ->
                loan = indexed; items[loan].refs++; lent_value = items[loan].value
            }
        :: item_unlink()
        :: indexed && items[indexed].queue == COLD -> /* requeue() */
            atomic { is_unlocked(indexed) ->
                if
                :: items[indexed].place == QUEUED -> push_later(indexed, HOT)
                :: else
                fi
            }
        fi;
        item_lock = false
    :: break
    od;
    flush_pushes();

    /* A loan outlives its batch, and is read under no lock. */
    atomic {
        if
        :: loan -> assert(items[loan].has_key && is_alive(lent_value)); item_release(loan)
        :: else
        fi;
        loan = NO_ITEM;
        lent_value = 0;
        magazines_return()
    }
}

/* ---- tail.c ---- */

inline apply_fate(c) {
    assert(items[c].linked && items[c].place == QUEUED && indexed == c);
    if
    :: push_later(c, COLD) /* or, being in use, round again */
    :: d_step { indexed = NO_ITEM; items[c].linked = false; items[c].place = LOOSE };
        item_release(c) /* evicted; or dead, and then even if it is lent */
    fi
}

#define is_in(c, id) (items[c].place == QUEUED && items[c].queue == (id))

proctype tail() {
    byte pushes, magazine, ref;
    bit q;
    atomic {
        if
        :: !queue_lock[HOT] -> q = HOT
        :: !queue_lock[COLD] -> q = COLD
        fi;
        queue_lock[q] = true
    };
    /* survey() reads the key with no reference and no item lock. */
    if
    :: d_step { is_in(1, q) -> ref = 1 }
    :: d_step { is_in(2, q) -> ref = 2 }
    :: d_step { is_in(3, q) -> ref = 3 }
    :: skip
    fi;
    assert(!ref || items[ref].has_key);
    if
    :: atomic { ref && !item_lock -> take_item_lock() };
        apply_fate(ref);
        item_lock = false
    :: !ref || (item_lock && BUG != TAIL_WAITS_FOR_ITEM)
    fi;
    d_step { queue_lock[q] = false; q = HOT; ref = NO_ITEM };
    flush_pushes();
    atomic { magazines_return() }
}

/* ---- mover.c and crawl_page.c ---- */

inline relocate(c, heir) {
    d_step {
        items[heir].has_key = true;
        items[heir].linked = true;
        items[heir].queue = items[c].queue;
        items[heir].value = items[c].value
    };
    if
    :: atomic { is_unlocked(c) && items[c].place == PENDING -> deallocate(heir); heir = NO_ITEM }
    :: d_step { is_unlocked(c) && items[c].place != PENDING ->
            items[heir].place = QUEUED; items[c].place = LOOSE
        };
        items[heir].refs = 1;
        d_step { indexed = heir; items[c].linked = false; items[c].value = 0; heir = NO_ITEM };
        item_release(c)
    fi
}

#define holds_nothing(c) (is_free(c) || items[c].place == IN_MAGAZINE)

proctype visitor() {
    byte slot, magazine, heir, old;
    bool held;
    atomic {
        if
        :: page_has_class -> page_draining = true
        :: page_has_class /* the crawler */
        :: else -> goto done
        fi;
        page_visited = true;
        slot = 1
    };
    do
    :: in_page(slot) ->
        atomic {
            if
            :: page_draining && !heir -> slabs_take(heir)
            :: else
            fi
        };
        d_step { /* item_try_hold() */
            assert(page_has_class);
            held = items[slot].refs > 0;
            items[slot].refs = items[slot].refs + held
        };
        if
        :: d_step { held -> assert(items[slot].has_key) };
            atomic { !item_lock -> take_item_lock() };
            if
            :: items[slot].linked -> item_unlink() /* it is dead */
            :: items[slot].linked && heir && (items[slot].refs <= 2 || BUG == LENT_ITEM_MOVED) ->
                relocate(slot, heir)
            :: skip
            fi;
            item_lock = false;
            item_release(slot)
        :: else
        fi;
        d_step { slot++; held = false }
    :: else -> break
    od;
    atomic { /* slabs_leave_with_page(): another class or arena may have it from here on */
        if
        :: heir -> deallocate(heir)
        :: else
        fi;
        magazines_return();
        page_has_class = page_has_class && !(BUG == PAGE_TAKEN_FROM_MAGAZINE && page_draining &&
                                             holds_nothing(1) && holds_nothing(2));
        page_visited = false;
        page_draining = false;
        free_if_unused()
    };
done:
    skip
}

/* ---- check.c ---- */

init {
    /* The key starts with an item in either queue. */
    atomic {
        slabs_take(indexed);
        if
        :: items[indexed].queue = HOT
        :: items[indexed].queue = COLD
        fi;
        value_new(indexed);
        items[indexed].has_key = true;
        items[indexed].linked = true;
        items[indexed].refs = 1;
        items[indexed].place = QUEUED;
        run client(); run client(); run tail(); run visitor()
    };
    _nr_pr == 1;
    d_step {
        for (i : 1 .. CHUNKS) {
            assert(i == indexed || is_free(i))
        };
        assert(!indexed || (items[indexed].refs == 1 && items[indexed].place == QUEUED));
        assert(values_alive == (indexed -> bit_of(items[indexed].value) : 0));
        assert(page_has_class == (indexed && in_page(indexed)))
    }
}
