import { describeJobs } from './jobs.js';

describeJobs(1);
