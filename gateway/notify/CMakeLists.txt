add_library(gaugeway_notify INTERFACE)
add_library(gaugeway::notify ALIAS gaugeway_notify)
