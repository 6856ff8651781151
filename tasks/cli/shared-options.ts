/** Help texts of the options and flags that tasks of several protocols have. */
export const json = "Print one JSON value on stdout, and logs on stderr";
export const hub =
  "Link every chain to this one alone, and route through it; ICON is linked to all (default: link every pair)";
export const once = "Deliver what is ready, report and exit";
