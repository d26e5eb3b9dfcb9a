const { readdirSync } = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');

const folder = JSON.parse(process.env.ISOWATCH_RUN).provoke?.folder;
const isHeld = () => folder && readdirSync(folder).some((name) => /^[0-9a-f]+$/.test(name));

/** Resolves once some statement is being held, or `work` is done. */
exports.heldOrDone = async (work) => {
  const state = { isDone: false };
  const done = () => (state.isDone = true);
  work.then(done, done);
  while (!state.isDone && !isHeld()) await sleep(2);
};
