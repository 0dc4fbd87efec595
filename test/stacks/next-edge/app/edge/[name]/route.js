export { greet as GET } from '../../../greet.js';

export const runtime = 'edge';
