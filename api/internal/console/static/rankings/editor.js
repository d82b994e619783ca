// Edits a draft, has the server check it after each change, and applies it.

import { Problem, call, path } from "../lib/api.js";
import { focus, h } from "../lib/dom.js";
import { Query, debounce } from "../lib/live.js";
import { link } from "../lib/location.js";
import { abridge, count, number } from "../lib/text.js";
import { unlessWriter } from "../shell/session.js";
import { confirm } from "../ui/confirm.js";
import { button, card, empty, field, filterInput, input, notice } from "../ui/controls.js";
import { movesTable } from "../ui/moves.js";
import { Pager } from "../ui/table.js";
import { toast } from "../ui/toast.js";
import { changesView } from "./changes.js";
import { deflectionView } from "./deflection.js";
import { drafts, newRule } from "./draft.js";
import { Review, previewNotices, suspendedNotice, wouldMove } from "./preview.js";
import { RuleEditor } from "./rule.js";

const typingPause = 300;

export class Editor {
  filter = "";
  #open = 0;
  #rule = new RuleEditor();
  #pager = new Pager(8);
  #moves = movesTable(8);
  #check;
  #checkSoon;

  /** The draft is kept under `key` while it has edits. `done` is called once they are applied or reverted. */
  constructor(lifetime, key, draft, done) {
    Object.assign(this, { lifetime, key, draft, done });
    this.#check = new Query(lifetime, (signal) => this.#put({ query: { dry_run: true }, signal }));
    this.#checkSoon = debounce(lifetime, typingPause, () => draft.edited && !draft.lack() && !unlessWriter(draft.name) && this.#check.run());
    this.#checkSoon();
  }

  #put(options) {
    return call("PUT", path`v1/rankings/${this.draft.name}`, { body: this.draft.document(), headers: this.draft.condition(), ...options });
  }

  edit = (change) => {
    change?.();
    this.draft.edited = true;
    drafts.set(this.key, this.draft);
    this.#check.reset();
    this.#checkSoon();
  };

  /** With the revision 0, the draft matches no stored version, so the page reads that again. */
  #finish(name, revision) {
    Object.assign(this.draft, { edited: false, revision });
    drafts.delete(this.key);
    this.#check.reset();
    this.done(name);
  }

  /** Opens the first rule that lists the prefix. */
  reveal(prefix) {
    this.#show(Math.max(0, this.draft.rules.findIndex((rule) => rule.prefixes.includes(prefix))));
  }

  #show(i) {
    [this.#open, this.#rule, this.filter] = [i, new RuleEditor(), ""];
    this.#pager.page = Math.floor(i / this.#pager.size);
  }

  #apply() {
    const [review, outcome] = [new Review(), this.#check.data];
    confirm({
      title: `Apply ${this.draft.name}?`, verb: "Apply",
      body: () => review.view(outcome), denied: () => review.denied(outcome),
      act: async () => {
        const { name, revision } = await this.#put({ query: { force: review.force } });
        this.#finish(name, revision);
        return `Applied ${name} as revision ${revision}.`;
      },
    });
  }

  async #repair() {
    const refusal = this.#check.error;
    try {
      const { ranking } = await call("POST", "v1/repair", { body: this.draft.document(), signal: this.lifetime });
      if (this.#check.error !== refusal) return; // the draft was edited meanwhile
      this.edit(() => (this.draft.rules = ranking.rules));
      focus("#apply");
    } catch (problem) {
      if (this.lifetime.aborted) return;
      if (!(problem instanceof Problem)) throw problem;
      toast(problem.detail);
    }
  }

  view() {
    const { draft } = this;
    const denied = unlessWriter(this.key);
    const edit = denied ? null : this.edit;
    this.#open = Math.max(0, Math.min(this.#open, draft.rules.length - 1));
    const rule = draft.rules[this.#open];
    const remove = () => {
      edit(() => draft.rules.splice(this.#open, 1));
      this.#show(Math.max(0, this.#open - 1));
    };
    const conflict = this.#check.error?.rule === this.#open + 1 ? this.#check.error : null;
    return h(".split.even",
      h(".stack",
        card(null, this.#settings(denied), draft.rules.length > 1 && this.#rules()),
        rule ? this.#rule.view(rule, this.#open + 1, { edit, conflict, remove }) : card(null, empty("This ranking has no rule."))),
      h("section.card.sticky", { id: "check", "aria-label": "Check and preview" },
        h(".heading", h("h2", "Check and preview"), this.#actions(denied)),
        this.#verdict(denied)));
  }

  #settings(denied) {
    const props = { changed: this.edit, readonly: Boolean(denied) };
    const addRule = () => {
      this.edit(() => this.draft.rules.push(newRule()));
      this.#show(this.draft.rules.length - 1);
      focus("#add-prefixes");
    };
    return h(".tools.fields",
      !this.key && field("Name", input(this.draft, "name", { ...props, id: "name" })),
      field("Priority", input(this.draft, "priority", { ...props, class: "short", inputmode: "numeric" }), "The highest wins"),
      field("Time to live", input(this.draft, "ttl", { ...props, class: "short", placeholder: "none" }), "Such as 90s or 2h"),
      h("span.grow"),
      button("Add rule", addRule, { denied }));
  }

  #rules() {
    const { rules } = this.draft;
    const filter = this.filter.trim();
    const found = [...rules.keys()].filter((i) => !filter || rules[i].prefixes.some((prefix) => prefix.includes(filter)));
    const open = (i) => () => {
      [this.#open, this.#rule] = [i, new RuleEditor()];
    };
    return [
      h(".heading.divided", h("h3", count(rules.length, "rule")), filterInput(this, "Find a prefix's rule")),
      h(".rule-list", this.#pager.slice(found).map((i) =>
        button([h("strong", `Rule ${number(i + 1)}`), h("span.mono", abridge(rules[i].prefixes, 1))], open(i), { key: i, "aria-pressed": i === this.#open }))),
      this.#pager.view(found.length),
    ];
  }

  #actions(denied) {
    const unedited = !this.draft.edited && "Nothing has been changed.";
    const unchecked = !this.#check.data && "The ranking has not passed the check.";
    const revert = () => confirm({
      title: "Revert your edits?", verb: "Revert", danger: true, body: () => h("p", "The network is not affected."),
      act: () => {
        this.#finish(this.key, 0);
        return "Reverted the edits.";
      },
    });
    return h(".tools",
      button("Revert", revert, { denied: denied || unedited }),
      button("Apply…", () => this.#apply(), { id: "apply", class: "primary", denied: denied || unedited || unchecked }));
  }

  #verdict(denied) {
    const { draft } = this;
    const { data: outcome, error } = this.#check;
    const lack = denied || draft.lack() || unlessWriter(draft.name);
    if (lack) return notice("plain", lack);
    if (!draft.edited) return empty("Change something, and the server checks it and shows what would move. Nothing changes until you apply it.");
    if (error) return this.#refusal(error);
    if (!outcome) return notice("plain", "Checking…");
    return [
      notice("good", h("strong", "Consistent. "), wouldMove(outcome.preview)),
      outcome.preview.refusal && notice("warn", outcome.preview.refusal),
      previewNotices(outcome.preview),
      suspendedNotice(outcome),
      outcome.preview.moves.length > 0 && this.#moves.view(outcome.preview.moves),
      h("h3", "Changes"), changesView(outcome.changes),
      h("a", { href: link("whatif", { draft: draft.name }) }, "Try it under failures"),
    ];
  }

  #refusal(problem) {
    const rule = this.draft.rules[problem.rule - 1];
    const passing = problem.status === 0 || problem.status >= 429;
    // A line and column would point into JSON that the user never saw.
    const cause = problem.detail.replace(/^line \d+(, column \d+)?: /, "");
    return [
      notice("bad", h("strong", passing ? "Not checked. " : "Refused. "), cause),
      problem.hops && deflectionView(problem),
      problem.reason === "inconsistent" && h(".tools", button("Repair", () => this.#repair(), { id: "repair" }), h("small", "Takes the nearest consistent orders, for you to review.")),
      rule && problem.rule !== this.#open + 1 && button(`Open rule ${problem.rule}`, () => this.#show(problem.rule - 1)),
      passing && button("Check again", () => this.#check.reset().run()),
    ];
  }
}
