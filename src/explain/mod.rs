//! Why a prefix or an AS stands as it does, and who could change that.
