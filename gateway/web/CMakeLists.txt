add_library(gaugeway_web INTERFACE)
add_library(gaugeway::web ALIAS gaugeway_web)
