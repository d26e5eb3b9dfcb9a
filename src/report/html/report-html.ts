import type { Report } from '../../findings/report.js';
import { conclusionOf } from '../wording.js';
import { documentHtml } from './document.js';
import { reportSections } from './sections.js';

/** The findings page as one file, which loads nothing. */
export const reportHtml = (report: Report): string =>
  documentHtml({ title: conclusionOf(report).claim, main: reportSections(report), mode: 'file' });
