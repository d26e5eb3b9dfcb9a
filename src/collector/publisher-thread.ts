// The worker thread of a PublisherHandle. Here the Redis client is out of sight of the application's instrumentation.
import { parentPort, workerData } from 'node:worker_threads';
import { SLOT, tell, type PublisherData, type ToPublisher } from './publisher-messages.js';
import { Publisher } from './publisher.js';

const { target, shared }: PublisherData = workerData;
const publisher = new Publisher(target, { warn: tell, onProgress });

function onProgress(): void {
  Atomics.store(shared, SLOT.heldRecords, BigInt(publisher.undelivered));
}

async function drain(ticket: bigint): Promise<void> {
  await publisher.drain();
  if (ticket > Atomics.load(shared, SLOT.drained)) Atomics.store(shared, SLOT.drained, ticket);
  Atomics.notify(shared, SLOT.drained);
  parentPort?.postMessage('drained');
}

parentPort?.on('message', (message: ToPublisher) => {
  if (message.type === 'drain') return void drain(message.ticket);
  const { bytes, records } = message;
  publisher.feed('monitor', Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  onProgress();
  Atomics.sub(shared, SLOT.postedRecords, BigInt(records));
  Atomics.sub(shared, SLOT.postedBytes, BigInt(bytes.length));
});
