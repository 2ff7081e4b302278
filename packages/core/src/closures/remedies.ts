/** How code in each place can make for itself a value that cannot travel. */
export const MAKE_IT = {
  /** Blocks may store this text with a record's class. See `problemOf`. */
  inTask: 'Create it inside the function, or once in each executor with sc.perExecutor().',
  inBroadcast: 'Broadcast only plain data, and build the value from that data with sc.perExecutor().',
  /** For `setup`, the `types`, and what is given to `perExecutor` itself. */
  beforeTasks: 'Create it inside that function, or in a module that the function imports.',
  inBackend:
    'Create it when the store opens. For that, s3Store, s3Files and redisStore take client: () => ({ …options }), ' +
    'and a backend of your own has open().',
};
