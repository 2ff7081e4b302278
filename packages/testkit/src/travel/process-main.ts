// As in a cluster's worker, the errand runs on a thread.
import { type Errand, type Reply, startThread } from './thread.js';

process.once('disconnect', () => process.exit());
process.once('message', (errand: Errand) => {
  let reply: Reply = { failure: 'It exited before it had answered.' };
  startThread(errand)
    .on('message', (sent: Reply) => (reply = sent))
    .on('error', (error) => (reply = { failure: String(error) }))
    .on('exit', () => process.send?.(reply, () => process.disconnect?.()));
});
