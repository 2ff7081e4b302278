import { describeJobs } from './jobs.js';

describeJobs('inline');
