/// <reference lib="dom" />
// What runs in the browser. The functions are sent as their own source text, so they may use each other and nothing
// else of this module. The page reads without them: they add updates, the filter and the buttons.

const byId = (id: string): HTMLElement | null => document.getElementById(id);
const cards = (): HTMLDetailsElement[] => [...document.querySelectorAll<HTMLDetailsElement>('.finding')];

/** Makes `shown` like `fresh` in place, which keeps focus, selection and whatever the reader opened. */
function morph(shown: Node, fresh: Node): void {
  if (!(shown instanceof Element && fresh instanceof Element)) {
    if (shown.nodeValue !== fresh.nodeValue) shown.nodeValue = fresh.nodeValue;
    return;
  }
  if (shown.isEqualNode(fresh)) return;
  for (const name of new Set([...shown.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === 'open' || name === 'hidden' || value === shown.getAttribute(name)) continue;
    if (value === null) shown.removeAttribute(name);
    else shown.setAttribute(name, value);
  }
  const keyOf = (node: Node): string => `${node.nodeName}#${node instanceof Element ? node.id : ''}`;
  const spare = new Map<string, ChildNode[]>();
  for (const child of shown.childNodes) spare.set(keyOf(child), [...(spare.get(keyOf(child)) ?? []), child]);
  const children = Array.from(fresh.childNodes).map((child) => {
    const match = spare.get(keyOf(child))?.shift();
    if (match) morph(match, child);
    return match ?? child;
  });
  for (const child of [...spare.values()].flat()) child.remove();
  let next = shown.firstChild;
  for (const child of children) {
    if (child === next) next = child.nextSibling;
    else shown.insertBefore(child, next);
  }
}

/** Keeps what the reader is at in its place on the screen, although findings above it come, go and change places. */
function steadily(change: () => void): void {
  const focused = document.activeElement;
  const inView = (element: Element): boolean => {
    const { top, bottom } = element.getBoundingClientRect();
    return bottom > 0 && top < innerHeight;
  };
  const candidates = [focused?.closest('.finding'), ...cards(), byId('coverage')];
  const anchor = scrollY > 0 ? candidates.find((each) => each && inView(each)) : undefined;
  const before = anchor?.getBoundingClientRect().top ?? 0;
  change();
  if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
  if (anchor?.isConnected) scrollBy(0, anchor.getBoundingClientRect().top - before);
}

function applyFilter(): void {
  const terms = (document.querySelector<HTMLInputElement>('#filter')?.value ?? '').toLowerCase().split(/\s+/);
  const all = cards();
  for (const card of all) {
    const text = `${card.id.replace('finding-', '')} ${card.querySelector('summary')?.textContent}`.toLowerCase();
    card.hidden = !terms.every((term) => text.includes(term));
  }
  byId('no-match')?.toggleAttribute('hidden', all.length === 0 || all.some((card) => !card.hidden));
}

/** Opens the finding that the address names, or says that it is not there. */
function land(): void {
  const wanted = location.hash.startsWith('#finding-') && document.body.dataset.mode !== 'form';
  const card = wanted ? cards().find(({ id }) => `#${id}` === location.hash) : undefined;
  const notice = byId('missing')!;
  notice.hidden = !wanted || card !== undefined;
  notice.textContent ||= 'The finding that this link names is not in this report.';
  if (!card) return;
  card.hidden = false;
  card.open = true;
  card.querySelector('summary')?.focus({ preventScroll: true });
  card.scrollIntoView();
}

function showNews(source: string): void {
  const fresh = new DOMParser().parseFromString(source, 'text/html');
  document.title = fresh.title;
  // Until the finding has its body, the page may be too short to bring it to the top.
  const bodiless = document.querySelector('.finding[open]:focus-within .deferred')?.closest('.finding');
  const landing = !byId('missing')!.hidden || `#${bodiless?.id}` === location.hash;
  steadily(() => {
    for (const id of ['histories', 'main']) morph(byId(id)!, fresh.getElementById(id)!);
    applyFilter();
  });
  if (landing) land();
}

async function follow(): Promise<never> {
  const [pauseMs, patienceMs, mostAsked] = [1000, 10_000, 300];
  const status = byId('connection')!;
  const say = (state: string, text: string): void => {
    status.className = state;
    if (status.textContent !== text) status.textContent = text;
  };
  let [version, heard, wake] = ['', new Date(), (): void => {}];
  // A finding far down the list gets its body when it is opened.
  document.addEventListener('toggle', () => wake(), true);
  document.addEventListener('visibilitychange', () => wake());
  for (;;) {
    const address = new URL(location.href);
    const open = cards().filter((card) => card.open);
    address.searchParams.set(
      'open',
      open
        .slice(-mostAsked)
        .map(({ id }) => id.replace('finding-', ''))
        .join('.'),
    );
    const age = `Showing the report of ${heard.toLocaleTimeString()}.`;
    try {
      const request = { headers: { 'if-none-match': version }, signal: AbortSignal.timeout(patienceMs) };
      const response = await fetch(address, request);
      const source = await response.text();
      // Only the findings page has a version. Anything else is an error, or comes from a proxy.
      if (response.headers.has('etag')) {
        if (response.status !== 304) showNews(source);
        [version, heard] = [response.headers.get('etag')!, new Date()];
        say('live', 'Live');
      } else if (response.status === 401) say('lost', `The token has changed: reload to enter it. ${age}`);
      else say('lost', `The server has no report (${response.status}); retrying. ${age}`);
    } catch {
      say('lost', `Connection lost; retrying. ${age}`);
    }
    await new Promise<void>((resolve) => {
      wake = resolve;
      setTimeout(resolve, document.hidden ? 10 * pauseMs : pauseMs);
    });
  }
}

/** Without a secure context there is no clipboard, and the line is left selected instead. */
async function copyLine(button: Element): Promise<void> {
  const line = button.previousElementSibling!;
  getSelection()?.selectAllChildren(line);
  try {
    await navigator.clipboard.writeText(line.textContent ?? '');
    button.textContent = 'Copied';
  } catch {
    button.textContent = 'Selected';
  }
}

function switchTheme(): void {
  const root = document.documentElement;
  const dark = root.dataset.theme ? root.dataset.theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  root.dataset.theme = dark ? 'light' : 'dark';
}

function onKey(event: KeyboardEvent): void {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target instanceof HTMLInputElement) return;
  const visible = cards().filter((card) => !card.hidden);
  const here = visible.findIndex((card) => card.contains(document.activeElement));
  const summary = (index: number): HTMLElement | null | undefined => visible[index]?.querySelector('summary');
  const target = { '/': byId('filter'), j: summary(here + 1), k: summary(Math.max(0, here - 1)) }[event.key];
  if (!target) return;
  event.preventDefault();
  target.focus();
}

function start(): void {
  document.body.classList.add('scripted');
  addEventListener('hashchange', land);
  document.addEventListener('keydown', onKey);
  document.addEventListener('input', applyFilter);
  document.addEventListener('click', ({ target }) => {
    if (target === byId('theme')) switchTheme();
    else if (target instanceof Element && target.matches('[data-copy]')) void copyLine(target);
  });
  // By then the browser has made its own jump to the fragment, which would take the focus away again.
  addEventListener('load', () => {
    land();
    if (document.body.dataset.mode === 'live') void follow();
  });
}

const PARTS = [byId, cards, morph, steadily, applyFilter, land, showNews, follow, copyLine, switchTheme, onKey, start];

export const SCRIPT = `{\n${PARTS.map((part) => `const ${part.name} = ${String(part)};\n`).join('')}${start.name}();\n}`;
