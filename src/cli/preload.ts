// `run` loads this into every Node process and thread of its command. It only records, and must stay light.
import { noticeServers, watchServers } from '../../adapters/http/servers.js';
import { Recorder, watchAllClients } from '../../adapters/index.js';
import { sinkFor } from '../monitor/test-worker.js';
import { FileOutlet } from '../trace/file-outlet.js';
import { causeOf } from '../trace/printable.js';
import { choosePrivacy } from '../trace/secret.js';
import { newSourceName } from '../trace/trace-files.js';
import { TraceWriter } from '../trace/trace-writer.js';
import { settingsFromEnvironment } from './run-environment.js';

/** Shared by every installed copy of isowatch. */
const PRELOADED = Symbol.for('isowatch.preloaded');

function record(): void {
  const settings = settingsFromEnvironment();
  if (!settings || PRELOADED in process) return;
  Object.defineProperty(process, PRELOADED, { value: true });
  const { stem, values, secret, partBytes, units, session, provoke } = settings;
  const privacy = choosePrivacy(values, secret);
  const source = newSourceName();
  const outlet = new FileOutlet(`${stem}-${source}`, { partBytes, ownerOnly: values === 'plain' });
  const recorder = new Recorder(sinkFor(new TraceWriter([outlet], source, privacy), outlet), privacy);
  if (provoke) {
    const {
      startProvoking,
    }: typeof import('../../adapters/shared/provoke-start.js') = require('../../adapters/shared/provoke-start.js');
    startProvoking(provoke, recorder, privacy.secret);
  }
  watchAllClients(recorder);
  if (units || session) watchServers({ units: units === 'http', session });
  if (!units) noticeServers(() => recorder.hint('http-server'));
}

try {
  record();
} catch (error) {
  process.stderr.write(`isowatch: process ${process.pid} is not watched: ${causeOf(error)}\n`);
}
