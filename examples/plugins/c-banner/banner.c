// A plugin in C, with nothing but wasi-libc and the imports of docs/plugin-abi.md. README.md says how to build it.
#define _GNU_SOURCE
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define HOST(name) __attribute__((import_module("env"), import_name(#name)))
HOST(get_config) int get_config(char *buffer, int capacity);
HOST(log) void host_log(int level, const char *text, int length);
HOST(submit_result) int submit_result(const char *json, int length);
HOST(http_request) int http_request(const char *json, int length, char *buffer, int capacity);
HOST(tcp_connect) int tcp_connect(const char *host, int length, int port, int timeout_ms);
HOST(tcp_read) int tcp_read(int handle, char *buffer, int capacity, int timeout_ms);
HOST(tcp_write) int tcp_write(int handle, const char *data, int length, int timeout_ms);
HOST(tcp_close) int tcp_close(int handle);

enum { DENIED = -2, TOO_LARGE = -3 };
enum { LOG_WARN = 2 };
enum { STEP_TIMEOUT_MS = 5000, MAX_BANNER = 200, MAX_RESPONSE = 256 * 1024 };

static void *allocate(size_t bytes) {
  void *memory = calloc(bytes, 1);
  if (!memory) abort();
  return memory;
}

// Each run has a fresh instance, so what lives until the end of the run need not be freed.
__attribute__((format(printf, 1, 2))) static char *format(const char *pattern, ...) {
  char *text;
  va_list values;
  va_start(values, pattern);
  if (vasprintf(&text, pattern, values) < 0) abort();
  va_end(values);
  return text;
}

// The host does not say how large the configuration is.
static char *read_config(void) {
  for (int capacity = 64;; capacity *= 4) {
    char *config = allocate(capacity + 1);
    if (get_config(config, capacity) != TOO_LARGE) return config;
    free(config);
  }
}

// No JSON parser is needed: the schema allows only flat values, with no quote or backslash in a text.
static char *field(const char *config, const char *name) {
  char *key = format("\"%s\":", name);
  const char *value = strstr(config, key);
  if (!value) return "";
  value += strlen(key);
  return *value == '"' ? strndup(value + 1, strcspn(value + 1, "\"")) : strndup(value, strcspn(value, ",}"));
}

static double now_ms(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

static void submit(const char *status, const char *summary, const char *more_fields) {
  char *json = format("{\"status\":\"%s\",\"summary\":\"%s\"%s}", status, summary, more_fields);
  submit_result(json, strlen(json));
}

// A refusal says nothing about the service.
static void submit_failure(int code, const char *what) {
  submit(code == DENIED ? "UNKNOWN" : "CRITICAL", format("cannot %s (code %d)", what, code), "");
}

// The first line, which may come in pieces, made safe to put in JSON.
static char *read_banner(int handle) {
  char *line = allocate(MAX_BANNER + 1);
  for (int length = 0; length < MAX_BANNER && !strchr(line, '\n');) {
    int count = tcp_read(handle, line + length, MAX_BANNER - length, STEP_TIMEOUT_MS);
    if (count <= 0) break;
    length += count;
  }
  line[strcspn(line, "\r\n")] = '\0';
  for (char *at = line; *at; at++) {
    if (*at < ' ' || *at > '~' || *at == '"' || *at == '\\') *at = '?';
  }
  return line;
}

// The status, or a negative code.
static int http_status(const char *url) {
  char *request = format("{\"url\":\"%s\",\"response_mode\":\"status_body\"}", url);
  char *response = allocate(MAX_RESPONSE + 1);
  int length = http_request(request, strlen(request), response, MAX_RESPONSE);
  return length < 0 ? length : atoi(response);
}

static void check(const char *host, int port, int wait_ms, const char *health_url) {
  double started_ms = now_ms();
  int handle = tcp_connect(host, strlen(host), port, STEP_TIMEOUT_MS);
  if (handle < 0) return submit_failure(handle, format("connect to %s:%d", host, port));
  printf("connected to %s:%d\n", host, port);

  nanosleep(&(struct timespec){wait_ms / 1000, wait_ms % 1000 * 1000000}, NULL);
  char *banner = read_banner(handle);
  char *perfdata = format(",\"perfdata\":\"banner_time=%.3fms\"", now_ms() - started_ms);
  tcp_write(handle, "QUIT\r\n", 6, STEP_TIMEOUT_MS);
  tcp_close(handle);
  if (!*banner) return submit("CRITICAL", "the service did not greet", "");

  int status = *health_url ? http_status(health_url) : 200;
  if (status < 0) return submit_failure(status, "ask the health URL");
  if (status < 400) return submit("OK", banner, perfdata);
  char *complaint = format("the health URL answers %d", status);
  host_log(LOG_WARN, complaint, strlen(complaint));
  submit("WARNING", format("%s, but %s", banner, complaint), perfdata);
}

__attribute__((export_name("run_check"))) void run_check(void) {
  char *config = read_config();
  check(field(config, "host"), atoi(field(config, "port")), atoi(field(config, "wait_ms")),
        field(config, "health_url"));
  fflush(stdout);
}

// For a build as a command, with `entrypoint: _start`.
int main(void) { run_check(); }
