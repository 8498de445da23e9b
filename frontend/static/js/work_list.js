/** Points out cases with an answer in this browser that never reached the server. */

import { draftKeys } from "./room/drafts.js";

for (const link of document.querySelectorAll("a[data-assignment]")) {
  if (!draftKeys(link.getAttribute("data-assignment") ?? "").length) continue;
  link.className = "changed";
  link.lastChild?.replaceWith("open to save");
}
