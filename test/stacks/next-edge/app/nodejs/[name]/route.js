import { greet } from '../../../greet.js';

export const runtime = 'nodejs';

export function GET(request, context) {
  return greet(request, context);
}
