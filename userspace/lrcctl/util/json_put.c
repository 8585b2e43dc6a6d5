// SPDX-License-Identifier: GPL-2.0-only
#include <iconv.h>
#include <math.h>

#include "lrcctl/util/json_put.h"

char *valid_utf8(const char *text)
{
	iconv_t decoder = iconv_open("WCHAR_T", "UTF-8");
	char *copy = must(strdup(text)), *in = copy;
	size_t left = strlen(copy);

	while (left) {
		wchar_t wide[64];
		char *out = (char *)wide;
		size_t room = sizeof(wide);

		if (decoder == (iconv_t)-1) {
			*in = isascii(*in) ? *in : '?';
			in++;
			left--;
		} else if (iconv(decoder, &in, &left, &out, &room) == (size_t)-1 && errno != E2BIG) {
			*in = '?';
		}
	}
	if (decoder != (iconv_t)-1)
		iconv_close(decoder);
	return copy;
}

void json_put(json_object *object, const char *key, json_object *value)
{
	if (key ? json_object_object_add(object, key, value) :
	    json_object_array_add(object, value))
		must(NULL);
}

static json_object *json_text(const char *text)
{
	char *valid = valid_utf8(text);
	json_object *string = must(json_object_new_string(valid));

	free(valid);
	return string;
}

void json_put_text(json_object *object, const char *key, const char *text)
{
	json_put(object, key, text && text[0] ? json_text(text) : NULL);
}

void json_put_number(json_object *object, const char *key, u64 number)
{
	json_put(object, key, must(json_object_new_uint64(number)));
}

void json_put_flag(json_object *object, const char *key, bool flag)
{
	json_put(object, key, must(json_object_new_boolean(flag)));
}

void json_put_real(json_object *object, const char *key, double number)
{
	char text[32];

	snprintf(text, sizeof(text), "%.6g", number);
	json_put(object, key,
		 isfinite(number) ? must(json_object_new_double_s(number, text)) : NULL);
}

json_object *json_put_object(json_object *object, const char *key)
{
	json_object *inner = must(json_object_new_object());

	json_put(object, key, inner);
	return inner;
}

json_object *json_put_list(json_object *object, const char *key)
{
	json_object *list = must(json_object_new_array());

	json_put(object, key, list);
	return list;
}

void json_put_layout(json_object *object, struct lrc_layout layout)
{
	object = json_put_object(object, "layout");
	json_put_number(object, "k", layout.k);
	json_put_number(object, "l", layout.l);
	json_put_number(object, "r", layout.r);
}

void json_put_features(struct json_object *object, u64 features)
{
	struct json_object *flags = json_put_object(object, "features");

	for (int i = 0; i < LRC_NR_FEATURES; i++)
		json_put_flag(flags, lrc_features[i].name, lrc_has_feature(features, i));
}

void json_print(json_object *object)
{
	puts(json_object_to_json_string_ext(object, JSON_C_TO_STRING_PRETTY |
					    JSON_C_TO_STRING_SPACED |
					    JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(object);
}
