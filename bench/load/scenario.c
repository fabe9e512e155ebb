#include "bench/load/scenario.h"

#define ATTACH PROCEDURE_ATTACH, PROCEDURE_PDN_CONNECT
#define ATTACH_AND_GO_IDLE ATTACH, PROCEDURE_RELEASE

const struct scenario scenarios[] = {
    {
        .name = "attach",
        .summary = "attach, and stay connected",
        .measured = PROCEDURE_ATTACH,
        .cycle = SCRIPT(ATTACH),
    },
    {
        .name = "service",
        .summary = "from idle: Service Request, then release",
        .measured = PROCEDURE_SERVICE,
        .prepare = SCRIPT(ATTACH_AND_GO_IDLE),
        .cycle = SCRIPT(PROCEDURE_SERVICE, PROCEDURE_RELEASE),
    },
    {
        .name = "tau",
        .summary = "from idle: periodic tracking area update",
        .measured = PROCEDURE_TAU,
        .prepare = SCRIPT(ATTACH_AND_GO_IDLE),
        .cycle = SCRIPT(PROCEDURE_TAU),
    },
    {
        .name = "detach",
        .summary = "from idle: detach; a later cycle attaches first",
        .measured = PROCEDURE_DETACH,
        .prepare = SCRIPT(ATTACH_AND_GO_IDLE),
        .cycle = SCRIPT(ATTACH_AND_GO_IDLE, PROCEDURE_DETACH),
    },
    {
        .name = "reattach",
        .summary = "from idle: attach again by GUTI, then release",
        .measured = PROCEDURE_REATTACH,
        .prepare = SCRIPT(ATTACH_AND_GO_IDLE),
        .cycle = SCRIPT(PROCEDURE_REATTACH, PROCEDURE_PDN_CONNECT, PROCEDURE_RELEASE),
    },
    {
        .name = "handover",
        .summary = "while connected: X2 and S1 handovers in turn",
        .measured = PROCEDURE_X2_HANDOVER,
        .prepare = SCRIPT(ATTACH),
        .cycle = SCRIPT(PROCEDURE_X2_HANDOVER, PROCEDURE_HANDOVER_TAU),
        .hands_over = true,
    },
    {
        .name = "paging",
        .summary = "while connected: release, be paged, and answer",
        .measured = PROCEDURE_PAGING,
        .prepare = SCRIPT(ATTACH),
        .cycle = SCRIPT(PROCEDURE_PAGING),
        .paged_one_in = 1,
    },
    {
        .name = "mix",
        .summary = "random procedures on random phones, as in a busy network",
        .measured = PROCEDURE_COUNT,
        .prepare = SCRIPT(ATTACH),
        .cycle = SCRIPT(PROCEDURE_COUNT, PROCEDURE_HANDOVER_TAU, PROCEDURE_PDN_CONNECT),
        .mixed = true,
        .hands_over = true,
        .paged_one_in = 3,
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
