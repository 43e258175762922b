/** Show that address, loading it afresh if it is the one on show. */
export function go(hash = location.hash) {
  if (hash === location.hash) dispatchEvent(new Event("reshow"));
  else location.hash = hash;
}
