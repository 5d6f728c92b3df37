// Signing in, the menu, and which page an address shows.

import { may, session, signIn, signOut } from "./api.js";
import { backtestsPage, reportPage } from "./backtests.js";
import { dataPage } from "./data.js";
import { deskPage } from "./desk.js";
import { button, card, field, fill, form, h, later, note } from "./dom.js";
import { instrumentPage } from "./instrument.js";
import { overviewPage } from "./overview.js";

const [header, main] = [document.getElementsByTagName("header")[0], document.getElementsByTagName("main")[0]];
const root = document.documentElement;

/** Each section lists its things, and shows one. */
const SECTIONS = [
  { name: "desks", title: "Overview", list: overviewPage, show: deskPage },
  { name: "backtests", title: "Backtests", list: backtestsPage, show: reportPage },
  { name: "data", title: "Data", list: dataPage, show: instrumentPage },
];

function switchTheme() {
  const isDark = root.dataset.theme
    ? root.dataset.theme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  localStorage.setItem("theme", (root.dataset.theme = isDark ? "light" : "dark"));
}

function showSignIn() {
  const key = field("API key", "key", {
    type: "password",
    required: true,
    size: 34,
    pattern: "\\s*[!-~]+\\s*",
    autocomplete: "current-password",
  });
  const panel = card(
    "Sign in",
    form("Sign in", [key], (values) => signIn(values.key).then(show)),
    note("The key is kept until this tab closes. The server prints the first one when it starts."),
  );
  fill(header, h("strong", {}, "varcast"));
  fill(main, h("div", { className: "narrow" }, panel));
  key.focus();
}

function show() {
  if (!session.role) return showSignIn();
  const [, name, id] = location.hash.split("/");
  const sections = SECTIONS.filter((section) => section.name === "data" || may("risk", "desk", "viewer"));
  const section = sections.find((section) => section.name === name) ?? sections[0];
  const menu = sections.map((one) =>
    h("a", { href: `#/${one.name}`, ariaCurrent: one === section ? "page" : null }, one.title),
  );
  fill(
    header,
    h("strong", {}, "varcast"),
    h("nav", {}, ...menu, h("a", { href: "docs/" }, "API")),
    note(`${session.name} · ${session.role}`),
    button("Theme", switchTheme),
    button("Sign out", signOut),
  );
  fill(
    main,
    later(async () => (id ? section.show(decodeURIComponent(id)) : section.list())),
  );
  document.title = `${section.title} · varcast`;
  main.focus({ preventScroll: true });
}

root.dataset.theme = localStorage.getItem("theme") ?? "";
addEventListener("hashchange", show);
if (session.key) await signIn(session.key).catch(() => sessionStorage.removeItem("key"));
show();
