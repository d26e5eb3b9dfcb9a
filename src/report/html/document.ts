// The frame of every page. Style and script are inline, and the policy admits those two and nothing else.
import { createHash } from 'node:crypto';
import { SCRIPT } from './browser.js';
import { type Content, Markup, markup } from './markup.js';
import { STYLESHEET } from './stylesheet.js';

const hashOf = (source: string): string => `'sha256-${createHash('sha256').update(source).digest('base64')}'`;

export function contentPolicy(served: boolean): string {
  const server = served ? "'self'" : "'none'";
  const inline = `style-src ${hashOf(STYLESHEET)}; script-src ${hashOf(SCRIPT)}; img-src data:`;
  return `default-src 'none'; ${inline}; connect-src ${server}; form-action ${server}; base-uri 'none'`;
}

const LOGO = markup`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" aria-hidden="true">
  <path d="M19.5 9A8 8 0 1 0 19.5 15" fill="none" stroke="#5b6cf0" stroke-width="3" stroke-linecap="round"/>
  <circle cx="12" cy="12" r="3" fill="#e5484d"/></svg>`;

export interface Page {
  title: string;
  main: Content;
  navigation?: Content;
  /** A `file` stands alone. A `live` page keeps asking its server for news, and a `form` does not. */
  mode: 'file' | 'live' | 'form';
}

export const documentHtml = ({ title, main, navigation, mode }: Page): string =>
  `${
    markup`<!doctype html><html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${contentPolicy(mode !== 'file')}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${title} · isowatch</title>
    <link rel="icon" href="data:image/svg+xml,${encodeURIComponent(LOGO.source)}">
    <style>${new Markup(STYLESHEET)}</style></head>
    <body data-mode="${mode}"><header><span class="brand">${LOGO}isowatch</span>
      <nav id="histories" aria-label="Histories">${navigation}</nav>
      <span id="connection" role="status"></span><button id="theme" type="button">Light or dark</button></header>
    <p id="missing" class="caveat" role="status" hidden></p>
    <main id="main">${main}</main>
    <script>${new Markup(SCRIPT)}</script></body></html>`.source
  }\n`;
