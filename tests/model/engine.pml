/*
 * A SPIN model of how src/cache shares one key's items among threads: the item lock, the queues'
 * locks, reference counts, deferred joins and page moves. Inlines are named for the C functions.
 *
 * Every interleaving of these is checked:
 *
 *     two clients     one batch each of set, get with a loan, delete or promotion
 *     the tail        one run of tail.c on either queue: move, evict or reclaim
 *     the visitor     mover.c emptying the first page, or crawler.c expiring what is in it
 *
 * There must be no deadlock, no use of a freed chunk, value or page, no change to a lent value,
 * and no leak. Left out: the slabs lock, a leaf, whose sections are single steps here; stashes,
 * which only delay a free; order within a queue; and memory ordering, which is for TSan.
 *
 * -DBUG=NAME plants one of the bugs below.
 */
#define TAIL_WAITS_FOR_ITEM 1
#define JOINING_ITEM_RELEASED 2
#define LENT_ITEM_MOVED 3
#define LENT_ITEM_OVERWRITTEN 4
#define VISITED_PAGE_FREED 5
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

mtype = { SLABBED, LOOSE, JOINING, ABANDONED, QUEUED };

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
bool queue_lock[2];

hidden byte i;

#define bit_of(n) (1 << (n))
#define is_alive(value) (values_alive & bit_of(value))
#define is_free(c) (items[c].place == SLABBED)
#define can_take(c) (is_free(c) && !(in_page(c) && page_draining))

/* ---- slabs.c ---- */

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

inline slabs_give(c) {
    assert(items[c].place == LOOSE || items[c].place == ABANDONED);
    items[c].place = SLABBED;
    items[c].has_key = false;
    items[c].linked = false;
    items[c].queue = HOT;
    items[c].value = 0;
    free_if_unused()
}

/* ---- link.c and lru.c. Each thread's `joins` has a bit for each item that it is to queue. ---- */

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
            slabs_give(c)
        :: else
        fi
    }
}

inline lru_join(c, to) {
    d_step { items[c].queue = to; items[c].place = JOINING; joins = joins | bit_of(c) }
}

/* A short section under a queue's lock is one step, which waits for this: none only tries it. */
#define is_unlocked(c) (!queue_lock[items[c].queue])

#define first_of(set) (set & bit_of(1) -> 1 : (set & bit_of(2) -> 2 : 3))

inline finish_join(c) {
    if
    :: items[c].place == ABANDONED -> item_release(c)
    :: else -> assert(items[c].place == JOINING); items[c].place = QUEUED
    fi;
    joins = joins & ~bit_of(c)
}

inline lru_finish_joins() {
    do
    :: atomic { joins && is_unlocked(first_of(joins)) ->
            ref = first_of(joins); finish_join(ref); ref = NO_ITEM
        }
    :: !joins -> break
    od
}

/* For an item that has left the index. */
inline retire(c) {
    atomic { is_unlocked(c) ->
        items[c].linked = false;
        if
        :: items[c].place == JOINING && BUG != JOINING_ITEM_RELEASED ->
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
    atomic { old = indexed; indexed = c; items[c].linked = true; lru_join(c, HOT); c = NO_ITEM };
    if
    :: old -> retire(old)
    :: else
    fi
}

/* ---- store.c, read.c, edit.c and hold.c ---- */

proctype client() {
    byte joins, ref, old, loan, lent_value;
    do
    :: atomic { operations < OPERATIONS && !item_lock ->
            item_lock = true;
            operations++;
            assert(!indexed || (items[indexed].linked && is_alive(items[indexed].value)))
        };
        if
        :: d_step { indexed && (items[indexed].refs == 1 || BUG == LENT_ITEM_OVERWRITTEN) ->
                value_new(indexed)
            }
        :: slabs_take(ref);
            if
            :: item_create_and_link(ref)
            :: !ref
            fi
        :: d_step { indexed && !loan ->
                loan = indexed; items[loan].refs++; lent_value = items[loan].value
            }
        :: item_unlink()
        :: indexed && items[indexed].queue == COLD -> /* lru_move() */
            atomic { is_unlocked(indexed) ->
                if
                :: items[indexed].place == QUEUED -> lru_join(indexed, HOT)
                :: else
                fi
            }
        fi;
        item_lock = false
    :: break
    od;
    lru_finish_joins();

    /* A loan outlives its batch, and is read under no lock. */
    atomic {
        if
        :: loan -> assert(items[loan].has_key && is_alive(lent_value)); item_release(loan)
        :: else
        fi;
        loan = NO_ITEM;
        lent_value = 0
    }
}

/* ---- tail.c ---- */

inline deal_with(c) {
    assert(items[c].linked && items[c].place == QUEUED && indexed == c);
    if
    :: lru_join(c, COLD) /* or, being in use, round again */
    :: d_step { indexed = NO_ITEM; items[c].linked = false; items[c].place = LOOSE };
        item_release(c) /* evicted; or dead, and then even if it is lent */
    fi
}

#define is_in(c, id) (items[c].place == QUEUED && items[c].queue == (id))

proctype tail() {
    byte joins, ref;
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
    :: atomic { ref && !item_lock -> item_lock = true };
        deal_with(ref);
        item_lock = false
    :: !ref || (item_lock && BUG != TAIL_WAITS_FOR_ITEM)
    fi;
    d_step { queue_lock[q] = false; q = HOT; ref = NO_ITEM };
    lru_finish_joins()
}

/* ---- mover.c and crawler.c ---- */

inline relocate(c, heir) {
    d_step {
        items[heir].has_key = true;
        items[heir].linked = true;
        items[heir].queue = items[c].queue;
        items[heir].value = items[c].value
    };
    if
    :: atomic { is_unlocked(c) && items[c].place == JOINING -> slabs_give(heir); heir = NO_ITEM }
    :: d_step { is_unlocked(c) && items[c].place != JOINING ->
            items[heir].place = QUEUED; items[c].place = LOOSE
        };
        items[heir].refs = 1;
        d_step { indexed = heir; items[c].linked = false; items[c].value = 0; heir = NO_ITEM };
        item_release(c)
    fi
}

proctype visitor() {
    byte slot, heir, old;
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
            atomic { !item_lock -> item_lock = true };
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
    atomic { /* slabs_leave() */
        if
        :: heir -> slabs_give(heir)
        :: else
        fi;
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
