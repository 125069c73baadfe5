// index.html loads the library as a classic script.
declare const Dygraph: typeof import("dygraphs").default;
