/** How code in each place can make for itself a value that cannot travel. */
export const MAKE_IT = {
  inTask: 'Create it inside the function, or once in each executor with sc.perExecutor().',
  inBroadcast: 'Broadcast only plain data, and make the rest from that with sc.perExecutor().',
  /** For `setup`, the `types`, and what is given to `perExecutor` itself. */
  beforeTasks: 'Create it inside that function, or in a module that the function imports.',
  inBackend:
    'Create it where the store opens: s3Store, s3Files and redisStore take client: () => ({ …options }), ' +
    'and a backend of your own has open().',
};
