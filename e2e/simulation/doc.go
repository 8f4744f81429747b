// Package simulation runs the whole receiver in virtual time, through a history that a
// seed decides: which features are on, what fails, and what the operator, the users and
// a thief do.
//
// A world holds the simulated server, the back end and the truth about each project.
// Events change the world. Checkers compare what the back end received with that truth.
// They use the shipped Sigma rules and none of the receiver's logic, so that a mistake
// cannot cancel itself out. Each exception that a checker makes is a limit that
// the docs state.
//
// All of it is test code, which `make simulate` runs.
package simulation
