/*
 * Evening out the workers' load. Each measures how much of every short window it is busy. One that
 * is nearly saturated gives connections to the idlest, where that narrows the gap between them.
 */
#pragma once

#include "net/loop/loop.h"

/* Ends each round. `connections` are the loop's own. */
void balance_load(struct loop *loop, struct list *connections);
