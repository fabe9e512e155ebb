/* The rows of srsEPC's user_db.csv. */
#pragma once

#include "lib/base/error.h"
#include "lib/base/identity.h"
#include "lib/security/aka.h"

#define USER_DB_MAX_SIZE ((size_t)1 << 30)

struct user_db_row {
    imsi_t imsi;
    struct aka_credentials credentials; /* `opc` holds OP unless `op_is_opc` */
    bool op_is_opc;
    uint16_t amf;
    uint64_t sqn;
    uint8_t qci;
    uint8_t static_ipv4[4]; /* all zero for "dynamic" */
    uint32_t line;
};

typedef bool user_db_visitor(void *context, const struct user_db_row *row, struct error *error);

/*
 * Stops at the first row that is wrong or that `visit` refuses, and puts the file and line before
 * the error. No error quotes a cell: in a row whose columns have shifted, any cell may be a key.
 */
bool user_db_read(const char *path, user_db_visitor *visit, void *context, struct error *error);
