// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <libdevmapper.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lrcctl/device/devices.h"
#include "lrcctl/device/disk.h"
#include "lrcctl/dm/mapper.h"

#define TARGET		"lrc"
/* The udev rules know an array by this. */
#define UUID_PREFIX	"LRC-"

bool table_has(const struct table *table, dev_t devno)
{
	for (unsigned int i = 0; i < table->count; i++)
		if (table->devs[i] == devno)
			return true;
	return false;
}

int table_add(struct table *table, dev_t devno)
{
	if (table_has(table, devno))
		return 0;
	if (table->count == ARRAY_SIZE(table->devs))
		return fail("an array has at most %d members", LRC_MAX_MEMBERS);
	table->devs[table->count++] = devno;
	return 0;
}

void table_drop(struct table *table, dev_t devno)
{
	unsigned int kept = 0;

	for (unsigned int i = 0; i < table->count; i++)
		if (table->devs[i] != devno)
			table->devs[kept++] = table->devs[i];
	table->count = kept;
}

/* The library's own messages name ioctls, not causes. LRCCTL_DEBUG shows them. */
static __printf(5, 6) void library_log(int level, const char *file, int line, int error,
				       const char *format, ...)
{
	va_list args;

	if (!getenv("LRCCTL_DEBUG"))
		return;
	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputc('\n', stderr);
}

static struct dm_task *new_task(int type, const char *name)
{
	struct dm_task *task;

	dm_log_with_errno_init(library_log);
	if (geteuid())
		exit(fail("%s needs root, to talk to device-mapper", cli_command));
	task = dm_task_create(type);
	if (!task)
		exit(fail("cannot talk to device-mapper: is the dm-mod module loaded?"));
	if (name && !dm_task_set_name(task, name))
		exit(fail("'%s' cannot be the name of a mapped device", name));
	return task;
}

/* This and the functions down to load() return an errno, and tell the user nothing. */
static int run(struct dm_task *task)
{
	return dm_task_run(task) ? 0 : dm_task_get_errno(task) ?: EIO;
}

static int run_once(struct dm_task *task)
{
	int error = run(task);

	dm_task_destroy(task);
	return error;
}

/* Waits for udev to make or remove the node. With no udev running, the library does that. */
static int run_with_node(struct dm_task *task)
{
	uint32_t cookie = 0;
	int error = dm_task_set_cookie(task, &cookie, 0) ? run(task) : EIO;

	dm_udev_wait(cookie);
	dm_task_destroy(task);
	return error;
}

static int resume(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_RESUME, name);

	dm_task_skip_lockfs(task);
	return run_with_node(task);
}

static int remove_device(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_REMOVE, name);

	/* udev opens a device for a moment after each change. */
	dm_task_retry_remove(task);
	return run_with_node(task);
}

static int load(const char *name, const struct table *table)
{
	struct dm_task *task = new_task(DM_DEVICE_RELOAD, name);
	char words[LRC_MEMBER_INDEXES * 16 + 32];
	int used = scnprintf(words, sizeof(words), "%u", table->count);

	for (unsigned int i = 0; i < table->count; i++)
		used += scnprintf(words + used, sizeof(words) - used, " %u:%u",
				  major(table->devs[i]), minor(table->devs[i]));
	if (table->force)
		scnprintf(words + used, sizeof(words) - used, " 1 force");
	if (table->readonly)
		dm_task_set_ro(task);
	if (!dm_task_add_target(task, 0, table->sectors, TARGET, words))
		must(NULL);
	return run_once(task);
}

/* The ioctls carry only an errno. The reason is in the kernel log, from here on. */
static int watch_kernel_log(void)
{
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (log >= 0)
		lseek(log, 0, SEEK_END);
	return log;
}

static int explain_refusal(const char *name, int log, int error)
{
	static const char *const leads[] = { "table refused: ", "cannot resume: " };
	char record[8192], reason[512] = "";
	ssize_t length;

	while (log >= 0 && (length = read(log, record, sizeof(record) - 1)) > 0) {
		record[length] = '\0';
		record[strcspn(record, "\n")] = '\0';
		for (unsigned int i = 0; i < ARRAY_SIZE(leads); i++) {
			const char *lead = strstr(record, leads[i]);

			if (lead && strstr(record, "device-mapper: " TARGET ": "))
				strscpy(reason, lead + strlen(leads[i]), sizeof(reason));
		}
	}
	if (reason[0])
		return fail("%s: %s", name, reason);
	return fail("%s: the kernel refused the table (%s); its log says why", name,
		    strerror(error));
}

static int load_and_resume(const char *name, const struct table *table)
{
	int log = watch_kernel_log();
	int error = load(name, table) ?: resume(name);
	int status = error ? explain_refusal(name, log, error) : 0;

	if (log >= 0)
		close(log);
	return status;
}

int mapper_check_target(void)
{
	if (run_once(new_task(DM_DEVICE_GET_TARGET_VERSION, TARGET)))
		return fail("the dm-lrc module is not loaded, and the kernel cannot load it; try 'modprobe dm-lrc' for the reason");
	return 0;
}

static void parse_members(struct table *table, char *words)
{
	unsigned long count = strtoul(words, &words, 10);
	char *word, *rest;

	for (word = strtok_r(words, " ", &rest); word && count--; word = strtok_r(NULL, " ", &rest))
		if (parse_devno(word))
			table_add(table, parse_devno(word));
}

int mapper_query(const char *name, struct mapping *mapping)
{
	struct dm_task *task = new_task(DM_DEVICE_TABLE, name);
	char *type = NULL, *words = NULL;
	uint64_t start, length = 0;
	struct dm_info info = {};
	int error = run(task);

	*mapping = (struct mapping){};
	if (!error && dm_task_get_info(task, &info) && info.exists) {
		dm_get_next_target(task, NULL, &start, &length, &type, &words);
		mapping->exists = true;
		mapping->is_lrc = type && !strcmp(type, TARGET);
		mapping->suspended = info.suspended;
		mapping->opens = info.open_count;
		mapping->table.sectors = length;
		mapping->table.readonly = info.read_only;
		if (mapping->is_lrc)
			parse_members(&mapping->table, words);
	}
	dm_task_destroy(task);
	if (error && error != ENXIO)
		return fail("cannot ask device-mapper about %s: %s", name, strerror(error));
	return 0;
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

int mapper_list(struct name_list *list)
{
	struct dm_task *task = new_task(DM_DEVICE_LIST, NULL);
	int error = run(task);
	struct dm_names *entry = error ? NULL : dm_task_get_names(task);
	struct mapping mapping;

	*list = (struct name_list){};
	while (entry && entry->dev) {
		if (!mapper_query(entry->name, &mapping) && mapping.is_lrc) {
			list->names = must(reallocarray(list->names, list->count + 1,
							sizeof(*list->names)));
			list->names[list->count++] = must(strdup(entry->name));
		}
		entry = entry->next ? (void *)((char *)entry + entry->next) : NULL;
	}
	dm_task_destroy(task);
	sort(list->names, list->count, sizeof(*list->names), compare_names, NULL);
	return error ? fail("cannot list mapped devices: %s", strerror(error)) : 0;
}

void name_list_free(struct name_list *list)
{
	for (unsigned int i = 0; i < list->count; i++)
		free(list->names[i]);
	free(list->names);
	*list = (struct name_list){};
}

int mapper_create(const char *name, const uuid_t *array, const struct table *table)
{
	struct dm_task *task = new_task(DM_DEVICE_CREATE, name);
	char uuid[sizeof(UUID_PREFIX) + UUID_STRING_LEN];
	int error;

	scnprintf(uuid, sizeof(uuid), UUID_PREFIX "%s", format_uuid(array).text);
	if (!dm_task_set_uuid(task, uuid))
		must(NULL);
	error = run_once(task);
	if (error == EBUSY)
		return fail("%s: a mapped device has this name, or this array's UUID, already", name);
	if (error)
		return fail("cannot create /dev/mapper/%s: %s", name, strerror(error));
	if (!load_and_resume(name, table))
		return 0;
	remove_device(name);
	return EXIT_FAILED;
}

int mapper_reload(const char *name, const struct table *table)
{
	struct mapping before, after;

	if (mapper_query(name, &before))
		return EXIT_FAILED;
	if (before.suspended)
		return fail("%s is suspended; run 'dmsetup resume %s' first", name, name);
	if (!load_and_resume(name, table))
		return 0;
	/* A refusal to resume comes after the swap. */
	if (!mapper_query(name, &after) && after.suspended && load_and_resume(name, &before.table))
		complain("%s is left suspended", name);
	return EXIT_FAILED;
}

int mapper_remove(const char *name)
{
	int error = remove_device(name);

	if (error == EBUSY)
		return fail("%s is in use: unmount it, or stop what is on top of it", name);
	return error ? fail("cannot remove %s: %s", name, strerror(error)) : 0;
}

static char *take_outcome(const char *response, struct lrc_error *why)
{
	const char *output = response ? strchr(response, '\n') : NULL;

	if (!output) {
		strscpy(why->text, "the module's answer is not understood", sizeof(why->text));
		return NULL;
	}
	if (!strncmp(response, "errno=0\n", strlen("errno=0\n")))
		return must(strdup(output + 1));
	output = strchr(output, '=') ?: output;
	scnprintf(why->text, sizeof(why->text), "%.*s", (int)strcspn(output + 1, "\n"), output + 1);
	return NULL;
}

char *mapper_ask(const char *name, const char *message, struct lrc_error *why)
{
	struct dm_task *task = new_task(DM_DEVICE_TARGET_MSG, name);
	char *explained = text_of("explain %s", message), *output = NULL;
	int error;

	if (!dm_task_set_sector(task, 0) || !dm_task_set_message(task, explained))
		must(NULL);
	error = run(task);
	if (error)
		strscpy(why->text, error == ENXIO ? "the array has been stopped" : strerror(error),
			sizeof(why->text));
	else
		output = take_outcome(dm_task_get_message_response(task), why);
	dm_task_destroy(task);
	free(explained);
	return output;
}

int mapper_tell(const char *name, const char *format, ...)
{
	struct lrc_error why;
	char *message, *output;
	va_list args;
	int length;

	va_start(args, format);
	length = vasprintf(&message, format, args);
	va_end(args);
	output = mapper_ask(name, must(length < 0 ? NULL : message), &why);
	free(message);
	if (!output)
		return fail("%s: %s", name, why.text);
	free(output);
	return 0;
}
