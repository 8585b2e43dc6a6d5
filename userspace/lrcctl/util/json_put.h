/* SPDX-License-Identifier: GPL-2.0-only */
/* Building JSON. With a NULL @key, @object is a list, and the value goes at its end. */
#ifndef LRCCTL_JSON_PUT_H
#define LRCCTL_JSON_PUT_H

#include <json.h>

#include "lrcctl/util/cli.h"

/* These return the new, empty value. */
struct json_object *json_put_object(struct json_object *object, const char *key);
struct json_object *json_put_list(struct json_object *object, const char *key);

void json_put(struct json_object *object, const char *key, struct json_object *value);
/* NULL and "" become null. Bytes that are not UTF-8 become "?". */
void json_put_text(struct json_object *object, const char *key, const char *text);
void json_put_number(struct json_object *object, const char *key, u64 number);
void json_put_flag(struct json_object *object, const char *key, bool flag);
/* With six digits, or null if it is not finite. */
void json_put_real(struct json_object *object, const char *key, double number);
void json_put_layout(struct json_object *object, struct lrc_layout layout);
/* An object with a flag for each feature that this lrcctl knows. */
void json_put_features(struct json_object *object, u64 features);
/* Prints it, and frees it. */
void json_print(struct json_object *object);

/* A copy of @text in which each byte that is not part of valid UTF-8 is "?". */
char *valid_utf8(const char *text);

#endif
