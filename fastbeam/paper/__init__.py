"""The simulations of the paper that fastbeam builds on, made from the public interface alone."""
