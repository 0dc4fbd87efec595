import { runs } from '../../lib/runs';

export const POST = runs.fetch;
