#include "gaugeway/info_reply.h"

typedef struct writer {
  char* out;
  size_t capacity;
  size_t size; /* It goes on counting past the capacity. */
  bool refused;
} writer;

static void put(writer* w, char c) {
  if (w->size < w->capacity) w->out[w->size] = c;
  ++w->size;
}

static void put_text(writer* w, const char* text) {
  if (text == NULL) w->refused = true;
  for (; !w->refused && *text != '\0'; ++text) {
    w->refused = *text < ' ' || *text > '~' || *text == '#' || *text == '/' || *text == '$';
    put(w, *text);
  }
  put(w, '/');
}

static void put_number(writer* w, uint32_t number) {
  uint32_t place = 1;
  while (number / place >= 10) place *= 10;
  for (; place != 0; place /= 10) put(w, (char)('0' + number / place % 10));
}

size_t gw_info_reply_format(const gw_info_reply* reply, char* out, size_t capacity) {
  if (capacity == 0) return 0;
  writer w = {
      .out = out, .capacity = capacity, .refused = reply->has_percent && reply->percent > 100};
  put(&w, '#');
  put_text(&w, reply->to);
  put_text(&w, reply->from);
  put_text(&w, "INFO");
  put_text(&w, reply->version);
  put_text(&w, reply->sensor);
  if (reply->has_percent) put_number(&w, reply->percent);
  put(&w, '/');
  put_number(&w, reply->interval_s);
  put(&w, '/');
  put(&w, reply->subscribed ? '1' : '0');
  put(&w, '$');
  const size_t length = w.refused || w.size >= capacity ? 0 : w.size;
  out[length] = '\0';
  return length;
}
