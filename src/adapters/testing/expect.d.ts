// Lets jest.ts add to the types of Jest's `expect` package, which this project does not install.
declare module 'expect' {}
