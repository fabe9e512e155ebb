#include "bench/load/scenario.h"

#define ATTACH_AND_GO_IDLE PROCEDURE_ATTACH, PROCEDURE_RELEASE

const struct scenario scenarios[] = {
    {
        .name = "attach",
        .summary = "attach, and stay connected",
        .measured = PROCEDURE_ATTACH,
        .cycle = {1, {PROCEDURE_ATTACH}},
    },
    {
        .name = "service",
        .summary = "from idle: Service Request, then release",
        .measured = PROCEDURE_SERVICE,
        .prepare = {2, {ATTACH_AND_GO_IDLE}},
        .cycle = {2, {PROCEDURE_SERVICE, PROCEDURE_RELEASE}},
    },
    {
        .name = "tau",
        .summary = "from idle: periodic tracking area update",
        .measured = PROCEDURE_TAU,
        .prepare = {2, {ATTACH_AND_GO_IDLE}},
        .cycle = {1, {PROCEDURE_TAU}},
    },
    {
        .name = "detach",
        .summary = "from idle: detach; a later cycle attaches first",
        .measured = PROCEDURE_DETACH,
        .prepare = {2, {ATTACH_AND_GO_IDLE}},
        .cycle = {3, {ATTACH_AND_GO_IDLE, PROCEDURE_DETACH}},
    },
    {
        .name = "reattach",
        .summary = "from idle: attach again by GUTI, then release",
        .measured = PROCEDURE_REATTACH,
        .prepare = {2, {ATTACH_AND_GO_IDLE}},
        .cycle = {2, {PROCEDURE_REATTACH, PROCEDURE_RELEASE}},
    },
};

const size_t scenario_count = ARRAY_SIZE(scenarios);

const struct scenario *scenario_find(const char *name)
{
    for (size_t i = 0; i < scenario_count; i++)
        if (strcmp(scenarios[i].name, name) == 0)
            return &scenarios[i];
    return NULL;
}
