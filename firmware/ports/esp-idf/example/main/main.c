/* Prints a sensor node's device-info reply, with its battery's percentage, on the console. */

#include <inttypes.h>
#include <stdio.h>

#include "esp_log.h"
#include "freertos/FreeRTOS.h"
#include "freertos/task.h"
#include "gaugeway/battery.h"
#include "gaugeway/info_reply.h"

#define INTERVAL_S 10

static const char tag[] = "example";

static void print_reply(void) {
  gw_info_reply reply = {
      .to = "hub", .from = "node1", .version = "1.0", .sensor = "demo", .interval_s = INTERVAL_S};
  const esp_err_t error = gw_battery_percent(&reply.percent);
  reply.has_percent = error == ESP_OK;
  if (error != ESP_OK) ESP_LOGW(tag, "the battery cannot be read: %s", esp_err_to_name(error));

  int32_t millivolts = 0;
  if (gw_battery_millivolts(&millivolts) == ESP_OK) ESP_LOGI(tag, "%" PRId32 " mV", millivolts);

  char text[64];
  if (gw_info_reply_format(&reply, text, sizeof text) == 0) {
    ESP_LOGE(tag, "the reply is too long, or a field has a reserved character");
    return;
  }
  puts(text);
}

void app_main(void) {
  ESP_ERROR_CHECK(gw_battery_init());
  for (;;) {
    print_reply();
    vTaskDelay(pdMS_TO_TICKS(INTERVAL_S * 1000));
  }
}
