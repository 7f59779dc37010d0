// Conveniences only: every page works without them.
"use strict";

document.addEventListener("keydown", (event) => {
  const find = document.getElementById("find");
  if (find && event.key === "/" && !event.ctrlKey && !event.metaKey && !event.target.closest("input, textarea, select")) {
    event.preventDefault();
    find.focus();
    find.select();
  }
});

const send = document.getElementById("send");
if (send) {
  const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (holdsFiles(event)) {
      event.preventDefault();
      send.classList.add("dragging");
    }
  });
  document.addEventListener("dragleave", () => send.classList.remove("dragging"));
  document.addEventListener("drop", (event) => {
    send.classList.remove("dragging");
    if (holdsFiles(event)) {
      event.preventDefault();
      document.getElementById("file").files = event.dataTransfer.files;
      document.getElementById("submit").focus();
    }
  });
}

// update keeps the focus and what is unfolded, and leaves alone text that is being selected.
function update(part, fresh) {
  for (const open of part.querySelectorAll("details[open]")) {
    fresh.querySelector("#" + open.id)?.setAttribute("open", "");
  }
  if (part.isEqualNode(fresh)) return true;
  const selection = getSelection();
  if (!selection.isCollapsed && selection.containsNode(part, true)) return false;
  const focused = part.contains(document.activeElement) && document.activeElement;
  part.className = fresh.className;
  part.replaceChildren(...fresh.childNodes);
  if (focused) {
    [...part.querySelectorAll("a, summary")].find((e) => e.href === focused.href)?.focus({ preventScroll: true });
  }
  return true;
}

// refresh returns the pause before the next one, or 0 once nothing more will change.
async function refresh(pause) {
  const reply = await fetch(location.href, { headers: { "Console-Refresh": "1" }, signal: AbortSignal.timeout(30000) });
  if (reply.redirected) {
    location.reload(); // the session has ended
    return 0;
  }
  if (!reply.ok) throw new Error(reply.statusText);
  const page = new DOMParser().parseFromString(await reply.text(), "text/html");
  const updated = [...document.querySelectorAll("[data-live]")].map((part) => update(part, page.getElementById(part.id)));
  return updated.every(Boolean) ? Number(page.body.dataset.refresh) : pause;
}

(async () => {
  for (let pause = Number(document.body.dataset.refresh); pause > 0; ) {
    await new Promise((resolve) => setTimeout(resolve, pause));
    if (document.hidden) continue;
    const stale = document.getElementById("stale");
    try {
      pause = await refresh(pause);
      stale.hidden = true;
    } catch {
      stale.hidden = false;
    }
  }
})();
